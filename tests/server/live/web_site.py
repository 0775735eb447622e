"""web_site.py PORT FOLDER: serves files and ranges. Those named private.* take a password and headers."""

import base64
import functools
import http.server
import pathlib
import sys

WANTED = {
    "Authorization": "Basic " + base64.b64encode(b"me:p#s/s@w+?").decode(),
    "User-Agent": "Test Box",
    "Referer": "there",
}


class Handler(http.server.SimpleHTTPRequestHandler):
    def do_GET(self):
        first, _, last = self.headers.get("Range", "bytes=-").removeprefix("bytes=").partition("-")
        if last:
            whole = pathlib.Path(self.translate_path(self.path)).read_bytes()
            self.send_response(206)
            self.send_header("Content-Range", f"bytes {first}-{last}/{len(whole)}")
            self.end_headers()
            return self.wfile.write(whole[int(first):int(last) + 1])
        if not self.path.startswith("/private") or all(self.headers[k] == v for k, v in WANTED.items()):
            return super().do_GET()
        self.send_response(401)
        self.send_header("WWW-Authenticate", 'Basic realm="private"')
        self.end_headers()


handler = functools.partial(Handler, directory=sys.argv[2])
http.server.ThreadingHTTPServer(("127.0.0.1", int(sys.argv[1])), handler).serve_forever()
