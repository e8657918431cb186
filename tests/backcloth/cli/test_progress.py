from backcloth.cli.progress import Progress


def test_a_short_run_is_quiet_and_a_long_one_logs_now_and_then(capsys):
    now = 0
    with Progress("simulating", 100, lambda: now) as progress:
        for now in range(8):
            progress.update(done_s=now)
    assert capsys.readouterr().err.splitlines() == [
        "simulating: 1 s of 100 s, 1%, 1:39 left",
        "simulating: 6 s of 100 s, 6%, 1:34 left",
    ]
