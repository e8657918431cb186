from backcloth.web.server.peer import StallGate


def test_pictures_are_held_back_after_a_stall_but_not_after_a_pause_of_the_camera():
    gate = StallGate()
    steady, paused = [(0.0, 5.0), (0.1, 5.2), (0.2, 5.2)], [(3.0, 8.0)]
    assert all(gate.admits(*times) for times in steady + paused)
    assert not any(gate.admits(*times) for times in [(3.2, 9.1), (4.1, 9.1), (4.4, 9.4)])
    assert gate.admits(4.7, 9.7)
