#include "relay/viewers/rtsp/rtsp_dialogue.hpp"

#include "common/base/error.hpp"
#include "common/base/log.hpp"

namespace dmcast::relay::viewers::rtsp {
namespace {

constexpr std::string_view methods =
    "OPTIONS, DESCRIBE, SETUP, PLAY, PAUSE, TEARDOWN, GET_PARAMETER, SET_PARAMETER";

std::string_view rtsp_status(access::Refusal::Kind kind) {
  switch (kind) {
    case access::Refusal::Kind::forbidden: return "403 Forbidden";
    case access::Refusal::Kind::revoked:
    case access::Refusal::Kind::not_found: return "404 Not Found";
    case access::Refusal::Kind::full: return "453 Not Enough Bandwidth";
    case access::Refusal::Kind::taken:
    case access::Refusal::Kind::unavailable: break;
  }
  return "503 Service Unavailable";
}

std::string npt_range(const RtspDialogue::Offer& offer, Duration from, Duration until = forever) {
  return offer.live
             ? "npt=now-"
             : fmt::format("npt={:.3f}-{:.3f}", to_seconds(from), to_seconds(std::min(until, offer.length)));
}

}  // namespace

bool RtspDialogue::timed_out(ClusterTime now) const {
  // A connection that never sets a session up has no claim to the session's timeout.
  return now > last_heard_ + (set_up_ ? timeout * 3 / 2 : 15s);
}

void RtspDialogue::receive(std::string_view data, ClusterTime now) {
  parser_.add(data);
  try {
    if (asking_ && parser_.pending() > RtspParser::largest_message) throw BadInput("too much was sent ahead");
    while (!asking_) {
      const auto item = parser_.next();
      if (!item) break;
      last_heard_ = now;
      if (const auto* request = std::get_if<RtspRequest>(&*item)) answer(*request, now);
    }
  } catch (const BadInput& error) {
    sequence_.clear();
    fail("400 Bad Request", error.what());
    throw;
  }
}

void RtspDialogue::answer(const RtspRequest& request, ClusterTime now) {
  sequence_ = log::printable(request.header("cseq"));
  if (const auto refusal = actions_.allow_request()) return refused(*refusal);
  if (const std::string required = log::printable(request.header("require")); !required.empty())
    return fail("551 Option not supported", "this server has no extensions",
                fmt::format("Unsupported: {}\r\n", required));
  const std::string& method = request.method;
  const std::string_view session = request.header("session");
  const bool needs_session = method == "PLAY" || method == "PAUSE";
  if ((needs_session && !set_up_) || (!session.empty() && !(set_up_ && session.starts_with(session_)))) {
    return fail("454 Session Not Found", "a session begins with SETUP, and ends with its connection");
  }
  try {
    if (method == "OPTIONS") return reply("200 OK", fmt::format("Public: {}\r\n", methods));
    if (method == "GET_PARAMETER" || method == "SET_PARAMETER") return reply("200 OK");
    if (method == "DESCRIBE") return describe(request);
    if (method == "SETUP") return set_up(request);
    if (method == "PLAY") return play(request, now);
    if (method != "PAUSE" && method != "TEARDOWN") {
      return fail("405 Method Not Allowed", "this server only plays", fmt::format("Allow: {}\r\n", methods));
    }
    pause();
    reply("200 OK");
    if (method == "TEARDOWN") {
      set_up_ = has_played_ = false;
      offer_.reset();
      paused_at_.reset();
    }
  } catch (const BadInput& error) {
    fail(method == "PLAY" ? "457 Invalid Range" : "400 Bad Request", error.what());
  }
}

bool RtspDialogue::look_up(const RtspRequest& request) {
  const auto found = actions_.look_up(Url::parse(request.url));
  if (const auto* refusal = std::get_if<access::Refusal>(&found)) {
    refused(*refusal);
    return false;
  }
  offer_ = std::get<Offer>(found);
  url_ = request.url;
  return true;
}

void RtspDialogue::describe(const RtspRequest& request) {
  if (set_up_) return fail("455 Method Not Valid in This State", "a connection has one session at a time");
  if (!look_up(request)) return;
  const std::string_view any_address = offer_->over_ipv6 ? "IP6 ::" : "IP4 0.0.0.0";
  // The control URL is absolute, because players append a relative one to the query.
  reply("200 OK", fmt::format("Content-Type: application/sdp\r\nContent-Base: {}\r\n", url_),
        fmt::format("v=0\r\no=- 0 0 IN {}\r\ns={}\r\nc=IN {}\r\nt=0 0\r\na=range:{}\r\n"
                    "m=video 0 RTP/AVP 33\r\na=rtpmap:33 MP2T/90000\r\na=control:{}\r\n",
                    any_address, log::printable(offer_->play_request.clip), any_address,
                    npt_range(*offer_, 0s), url_));
}

void RtspDialogue::set_up(const RtspRequest& request) {
  if (playing_)
    return fail("455 Method Not Valid in This State", "the transport cannot change while playing");
  if (!offer_ && !look_up(request)) return;
  const auto transport = parse_transport(request.header("transport"));
  if (!transport) return fail("461 Unsupported Transport", "unicast RTP/AVP over UDP or TCP is served");
  const std::string ours = actions_.set_up(*transport);
  set_up_ = true;
  reply("200 OK", fmt::format("Transport: {}={}-{}{}\r\n",
                              transport->interleaved ? "RTP/AVP/TCP;unicast;interleaved"
                                                     : "RTP/AVP;unicast;client_port",
                              transport->ports[0], transport->ports[1], ours));
}

void RtspDialogue::play(const RtspRequest& request, ClusterTime now) {
  auto [start, end] = offer_->live ? RtspRange{} : parse_range(request.header("range"));
  // Players ask for the beginning unprompted, which must not override the URL.
  if (start == 0s && !has_played_) start.reset();
  if (start && *start >= offer_->length)
    throw BadInput("the clip is only {} long", to_string(offer_->length));
  // After a pause, a PLAY without a range goes on to the same end.
  if (!request.header("range").empty() || !(playing_ || paused_at_)) until_ = end.value_or(forever);
  if (playing_ && !start) return reply("200 OK");

  protocol::PlayRequest play_request = offer_->play_request;
  if (start) {
    play_request.position = *start;
  } else if (paused_at_) {
    play_request.exact = true;
    play_request.position = *paused_at_;
    if (offer_->live) play_request.delay = now.time_since_epoch() - *paused_at_;
  }
  pause();
  asking_ = true;
  actions_.request(play_request);
}

void RtspDialogue::pause() {
  if (const auto position = actions_.stop()) paused_at_ = position;
  playing_ = false;
}

void RtspDialogue::admitted(const protocol::Schedule& course, std::uint16_t sequence) {
  asking_ = false;
  playing_ = has_played_ = true;
  paused_at_ = course.from;
  reply("200 OK", fmt::format("Range: {}\r\nRTP-Info: url={};seq={};rtptime={}\r\n",
                              npt_range(*offer_, course.from, until_), url_, sequence,
                              protocol::rtp_timestamp((course.start + course.from).time_since_epoch())));
}

void RtspDialogue::refused(const access::Refusal& refusal) {
  asking_ = false;
  const auto wait = std::chrono::ceil<std::chrono::seconds>(refusal.retry_after.value_or(0s));
  fail(rtsp_status(refusal.kind), refusal.why,
       refusal.retry_after ? fmt::format("Retry-After: {}\r\n", wait.count()) : "");
}

void RtspDialogue::fail(std::string_view status, const std::string& why, const std::string& headers) {
  reply(status, headers + "Content-Type: text/plain\r\n", why + "\r\n");
}

void RtspDialogue::reply(std::string_view status, const std::string& headers, const std::string& body) {
  std::string text = fmt::format("RTSP/1.0 {}\r\n", status);
  if (!sequence_.empty()) text += fmt::format("CSeq: {}\r\n", sequence_);
  text += "Server: dmcast\r\n";
  if (set_up_) text += fmt::format("Session: {};timeout={}\r\n", session_, timeout.count());
  if (!body.empty()) text += fmt::format("Content-Length: {}\r\n", body.size());
  actions_.reply(text + headers + "\r\n" + body);
}

}  // namespace dmcast::relay::viewers::rtsp
