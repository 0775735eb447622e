"""A bare page with hls.js and Shaka, each with its default settings."""
import functools
import http.server
import shutil
import threading

from harness import ROOT

# Each plays `url` in `video`, and collects `errors`.
START_PLAYER = {
    "hls.js": """window.player = new Hls();
                 player.on(Hls.Events.ERROR, (_, error) => errors.push(error.details));
                 player.loadSource(url);
                 player.attachMedia(video);""",
    "shaka": """window.player = new shaka.Player();
                player.addEventListener('error', (error) => errors.push(error.detail.code));
                player.attach(video).then(() => player.load(url)).catch((e) => errors.push(e.code));""",
}


def serve_players(case):
    """Returns the address of a page that has both libraries and a video element."""
    folder = case.folder / "site"
    folder.mkdir()
    for script in ["hls.js/dist/hls.min.js", "shaka-player/dist/shaka-player.compiled.js"]:
        shutil.copy(ROOT / "node_modules" / script, folder)
    (folder / "index.html").write_text(
        '<script src="hls.min.js"></script><script src="shaka-player.compiled.js">'
        '</script><video id="video" autoplay muted></video>'
    )
    server = http.server.ThreadingHTTPServer(
        ("127.0.0.1", 0), functools.partial(http.server.SimpleHTTPRequestHandler, directory=folder)
    )
    threading.Thread(target=server.serve_forever, daemon=True).start()
    case.addCleanup(server.server_close)
    case.addCleanup(server.shutdown)
    return f"http://127.0.0.1:{server.server_port}/"
