from texloom.pipeline.executors import submitting


def test_the_scheduler_keeps_few_groups_and_notes_under_each_kinds_own_prefix(client, monkeypatch):
    monkeypatch.setattr(submitting, "_TRIM_EVERY", 5)
    monkeypatch.setattr(submitting, "_ANCHOR_AFTER", 1)
    submitter = submitting.Submitter(client)
    kinds = ["even", "odd"]
    assert [submitter.submit(kinds[number % 2], abs, -number).result() for number in range(22)] == list(range(22))
    span = client.cluster.scheduler.extensions["spans"].spans_search_by_name["texloom",][-1]
    assert (sorted(group.prefix.name for group in span.groups), len(span.metadata["collections"])) == (kinds, 3)
    submitter.close()
