import threading

from texloom.exporting.writing import Budget


def test_large_files_take_turns_while_small_ones_go_together():
    budget, entered = Budget(100), threading.Event()

    def oversized():
        with budget.holding(1000):
            entered.set()

    thread = threading.Thread(target=oversized)
    with budget.holding(50), budget.holding(50):
        thread.start()
        assert not entered.wait(0.05)
    assert entered.wait(60)
    thread.join()
