"""camera.py PORT FILE: an RTSP camera for one viewer, with FILE's H.264 and G.711 sound over UDP."""

import os
import socket
import sys

DESCRIPTION = ("v=0\r\no=- 0 0 IN IP4 127.0.0.1\r\ns=camera\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\n"
               "m=video 0 RTP/AVP 96\r\na=rtpmap:96 H264/90000\r\na=control:video\r\n"
               "m=audio 0 RTP/AVP 0\r\na=control:audio\r\n")


def negotiate(viewer: socket.socket) -> list[str]:
    """Answers requests up to PLAY, and returns the viewer's port for each track."""
    ports: list[str] = []
    lines = viewer.makefile()
    method = ""
    while method != "PLAY":
        method = lines.readline().split()[0]
        headers = dict(line.split(": ", 1) for line in iter(lambda: lines.readline().strip(), ""))
        reply = f"RTSP/1.0 200 OK\r\nCSeq: {headers['CSeq']}\r\nPublic: DESCRIBE, SETUP, PLAY\r\n"
        body = DESCRIPTION if method == "DESCRIBE" else ""
        if method == "SETUP":
            ports.append(headers["Transport"].split("client_port=")[1].split("-")[0])
            reply += f"Session: 1\r\nTransport: {headers['Transport']}\r\n"
        reply += f"Content-Type: application/sdp\r\nContent-Length: {len(body)}\r\n\r\n{body}"
        viewer.sendall(reply.encode())
    return ports


def main() -> None:
    viewer, _ = socket.create_server(("127.0.0.1", int(sys.argv[1]))).accept()
    video, audio = negotiate(viewer)
    viewer.set_inheritable(True)  # the connection lasts as long as ffmpeg does
    os.execvp("ffmpeg", ["ffmpeg", "-v", "error", "-re", "-i", sys.argv[2],
                         "-an", "-c", "copy", "-bsf", "h264_mp4toannexb",
                         "-f", "rtp", f"rtp://127.0.0.1:{video}",
                         "-vn", "-c", "pcm_mulaw", "-ar", "8000", "-f", "rtp", f"rtp://127.0.0.1:{audio}"])


if __name__ == "__main__":
    main()
