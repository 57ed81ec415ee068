from texloom.pipeline.executors import submitting


def test_the_scheduler_keeps_one_group_and_few_notes(client, monkeypatch):
    monkeypatch.setattr(submitting, "_TRIM_EVERY", 5)
    submitter = submitting.Submitter(client)
    assert [submitter.submit(abs, -number).result() for number in range(22)] == list(range(22))
    span = client.cluster.scheduler.extensions["spans"].spans_search_by_name["texloom",][-1]
    assert (len(span.groups), len(span.metadata["collections"])) == (1, 3)
    submitter.close()
