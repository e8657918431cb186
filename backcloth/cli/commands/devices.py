"""`backcloth devices`: list cameras, microphones and speakers."""

from backcloth.settings.model import Settings
from backcloth.sound.devices import describe_devices
from sender.sources.camera.device import describe_cameras


def run(settings: Settings) -> int:
    print("Cameras")
    for line in describe_cameras() or ["none; '--source scene' or a video file works without one"]:
        print(f"  {line}")
    print(*describe_devices(), sep="\n")
    return 0
