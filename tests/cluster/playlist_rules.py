"""The rules of RFC 8216 that apply to playlists without encryption or byte ranges, by section."""
import re
import urllib.parse

from harness import fetch

ATTRIBUTE = re.compile(r'([A-Z0-9-]+)=("[^"\r\n]*"|[^",\s]+)(?:,|$)')
MASTER_TAGS = {"EXT-X-MEDIA", "EXT-X-STREAM-INF"}
MEDIA_TAGS = {
    "EXTINF",
    "EXT-X-TARGETDURATION",
    "EXT-X-MEDIA-SEQUENCE",
    "EXT-X-DISCONTINUITY-SEQUENCE",
    "EXT-X-ENDLIST",
    "EXT-X-PLAYLIST-TYPE",
    "EXT-X-DISCONTINUITY",
    "EXT-X-PROGRAM-DATE-TIME",
}
SHARED_TAGS = {"EXTM3U", "EXT-X-VERSION", "EXT-X-INDEPENDENT-SEGMENTS", "EXT-X-START"}
REPEATABLE = {"EXTINF", "EXT-X-DISCONTINUITY", "EXT-X-PROGRAM-DATE-TIME", *MASTER_TAGS}
QUOTED = {
    "URI",
    "GROUP-ID",
    "LANGUAGE",
    "NAME",
    "CHARACTERISTICS",
    "CHANNELS",
    "CODECS",
    "AUDIO",
    "SUBTITLES",
}


def require(holds, section, what):
    if not holds:
        raise AssertionError(f"RFC 8216, section {section}: {what}")


def read(url, allowed):
    """Its lines, each as a tag and a value; a URI has the tag None."""
    status, body, headers = fetch(url)
    require(status == 200, "6.2.1", body)
    require(headers["Content-Type"] == "application/vnd.apple.mpegurl", "4", "the media type")
    text = body.decode()
    require(not re.search("[\x00-\x09\x0b\x0c\x0e-\x1f\x7f-\x9f\ufeff]", text), "4.1", "control characters")
    require(text.startswith("#EXTM3U\n"), "4.3.1.1", "the first line")
    lines = [
        tuple(line[1:].partition(":")[::2]) if line[0] == "#" else (None, line) for line in text.splitlines()
    ]
    tags = [tag for tag, _ in lines if tag]
    require(set(tags) <= allowed | SHARED_TAGS, "4.3.4", f"tags of the other kind of playlist in {set(tags)}")
    require(all(tags.count(tag) == 1 for tag in set(tags) - REPEATABLE), "4.3", "a tag is repeated")
    require(all(tag or " " not in uri for tag, uri in lines), "4.1", "white space in a URI")
    return lines


def attributes(text):
    found = ATTRIBUTE.findall(text)
    require(",".join(f"{name}={value}" for name, value in found) == text, "4.2", text)
    require(len(dict(found)) == len(found), "4.2", "an attribute is repeated")
    require(
        all((name in QUOTED) == value.startswith('"') for name, value in found), "4.2", f"quotes in {text}"
    )
    return {name: value.strip('"') for name, value in found}


class Master:
    def __init__(self, url):
        lines = read(url, MASTER_TAGS)
        self.renditions = [attributes(value) for tag, value in lines if tag == "EXT-X-MEDIA"]
        (place,) = [place for place, (tag, _) in enumerate(lines) if tag == "EXT-X-STREAM-INF"]
        self.variant = attributes(lines[place][1])
        require(lines[place + 1][0] is None, "4.3.4.2", "a URI must follow")
        self.variant["URI"] = lines[place + 1][1]
        require(int(self.variant["BANDWIDTH"]) > 0, "4.3.4.2", "BANDWIDTH")
        for entry in [self.variant, *self.renditions]:
            entry["URI"] = urllib.parse.urljoin(url, entry["URI"])
        for kind in ["AUDIO", "SUBTITLES"]:
            group = self.of(kind)
            require({one["GROUP-ID"] for one in group} == {self.variant.get(kind)} - {None}, "4.3.4.2", kind)
            require(len({one["NAME"] for one in group}) == len(group), "4.3.4.1.1", "names must differ")
            defaults = [one for one in group if one["DEFAULT"] == "YES"]
            require(len(defaults) <= 1, "4.3.4.1.1", "two defaults")
            require(all(one["AUTOSELECT"] == "YES" for one in defaults), "4.3.4.1", "AUTOSELECT")
        require(not any("FORCED" in one for one in self.of("AUDIO")), "4.3.4.1", "FORCED")

    def of(self, kind):
        return [one for one in self.renditions if one["TYPE"] == kind]


class Media:
    def __init__(self, url):
        lines = read(url, MEDIA_TAGS)
        self.tags = dict(lines)
        self.target = int(self.tags["EXT-X-TARGETDURATION"])
        self.first = int(self.tags.get("EXT-X-MEDIA-SEQUENCE", 0))
        self.segments = []
        length = None
        for tag, value in lines:
            if tag in ("EXT-X-MEDIA-SEQUENCE", "EXT-X-DISCONTINUITY-SEQUENCE"):
                require(not self.segments and length is None, "4.3.3.2", f"{tag} after a segment")
            elif tag == "EXTINF":
                length = float(value.partition(",")[0])
                require(int(length + 0.5) <= self.target, "4.3.3.1", f"{length} is over the target duration")
            elif tag is None:
                require(length, "4.3.2.1", "a segment without EXTINF")
                self.segments.append((urllib.parse.urljoin(url, value), length))
                length = None
        require(int(self.tags["EXT-X-VERSION"]) >= 3, "7", "fractions in EXTINF")
        self.length = sum(length for _, length in self.segments)
        if "EXT-X-ENDLIST" not in self.tags:
            require("EXT-X-PLAYLIST-TYPE" not in self.tags, "6.2.2", "a type on a playlist that slides")
            require(self.length >= 3 * self.target - 0.01, "6.2.2", "shorter than three target durations")

    def check_follows(self, earlier):
        require(self.target == earlier.target, "6.2.1", "the target duration has changed")
        require(self.first >= earlier.first, "6.2.2", "the media sequence has gone back")
        kept = earlier.segments[self.first - earlier.first:]
        require(self.segments[: len(kept)] == kept, "6.2.1", "a segment has changed")


def check_segment(body):
    """Returns the PIDs that carry payload."""
    packets = [body[at:at + 188] for at in range(0, len(body), 188)]
    require(all(len(packet) == 188 and packet[0] == 0x47 for packet in packets), "3.2", "whole TS packets")
    pids = [
        pid
        for packet in packets
        if packet[3] & 0x10 and (pid := (packet[1] & 0x1F) << 8 | packet[2]) != 0x1FFF
    ]
    require(pids[:2] == [0, 0x1000], "3.2", "a PAT and a PMT must come first")
    return set(pids)
