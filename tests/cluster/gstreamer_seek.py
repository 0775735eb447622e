"""gstreamer_seek.py URL SECONDS FILE.y4m: has playbin3 seek there, and writes the pictures it shows."""
import sys

import gi

gi.require_version("Gst", "1.0")
from gi.repository import Gst  # noqa: E402

url, seconds, file = sys.argv[1:]
Gst.init(None)
player = Gst.parse_launch(f"playbin3 uri={url} flags=video+audio+native-video")
pictures = Gst.parse_launch("appsink sync=false caps=video/x-raw,format=I420")
player.set_property("video-sink", pictures)
player.set_property("audio-sink", Gst.parse_launch("fakesink sync=false"))
player.set_state(Gst.State.PAUSED)
player.get_state(20 * Gst.SECOND)
if not player.seek_simple(
    Gst.Format.TIME, Gst.SeekFlags.FLUSH | Gst.SeekFlags.ACCURATE, int(seconds) * Gst.SECOND
):
    sys.exit("it cannot seek")
player.set_state(Gst.State.PLAYING)
with open(file, "wb") as out:
    while sample := pictures.emit("try-pull-sample", 20 * Gst.SECOND):
        if out.tell() == 0:
            shape = sample.get_caps().get_structure(0)
            out.write(f"YUV4MPEG2 W{shape.get_value('width')} H{shape.get_value('height')} F25:1\n".encode())
        out.write(b"FRAME\n" + sample.get_buffer().extract_dup(0, sample.get_buffer().get_size()))
player.set_state(Gst.State.NULL)
