"""A film with two languages and subtitles, and a live source of it."""
import subprocess

from harness import FFMPEG

SUBTITLE = "Déjà vu, mon cœur : ça coûte très cher à Noël…"


def make_film(path, seconds, keyframes="2"):
    """English is a tone of 400 Hz, and French one of 1600 Hz. The subtitle shows from 20 s to 24 s."""
    path.parent.mkdir(parents=True, exist_ok=True)
    subprocess.run(
        [
            *FFMPEG,
            "-f",
            "lavfi",
            "-i",
            "testsrc2=size=256x144:rate=25",
            "-f",
            "lavfi",
            "-i",
            "sine=400",
            "-f",
            "lavfi",
            "-i",
            "sine=1600",
            "-map",
            "0",
            "-map",
            "1",
            "-map",
            "2",
            "-t",
            str(seconds),
            "-c:v",
            "libx264",
            "-preset",
            "ultrafast",
            "-bf",
            "2",
            "-g",
            "1000",
            "-pix_fmt",
            "yuv420p",
            "-force_key_frames",
            f"expr:gte(t,n_forced*{keyframes})",
            "-c:a",
            "aac",
            "-b:a",
            "32k",
            "-metadata:s:a:0",
            "language=eng",
            "-metadata:s:a:1",
            "language=fre",
            path,
        ],
        check=True,
    )
    path.with_suffix(".fr.srt").write_bytes(
        f"1\r\n00:00:20,000 --> 00:00:24,000\r\n{SUBTITLE}\r\n".encode("cp1252")
    )
    return path


def broadcast(case, film, port):
    return case.start(
        "source",
        *FFMPEG,
        "-re",
        "-stream_loop",
        5,
        "-i",
        film,
        "-map",
        "0",
        "-c",
        "copy",
        "-f",
        "mpegts",
        f"udp://127.0.0.1:{port}?pkt_size=1316",
    )
