#include "relay/viewers/page/page_routes.hpp"

#include "common/base/log.hpp"
#include "common/protocol/secret.hpp"
#include "relay/viewers/http_refusal.hpp"

namespace dmcast::relay::viewers::page {

web::Files files();

PageRoutes::PageRoutes(const Services& services) : services_(services), site_(files(), "'self'") {}

std::optional<io::HttpResponse> PageRoutes::answer(const io::HttpRequest& request) {
  constexpr std::string_view page_folder = "/page/";
  const std::string_view path = request.url.path;
  if (path == "/") return site_.serve(request, "index.html");
  if (path.starts_with(page_folder)) return site_.serve(request, path.substr(page_folder.size()));
  if (path.substr(1).starts_with(poster_folder) && path.ends_with(".jpg"))
    return poster(std::string(path.substr(1 + poster_folder.size(), path.size() - poster_folder.size() - 5)));
  if (path != "/clips.json" && path != "/clips.m3u") return std::nullopt;

  // The page has only its own link to show.
  Url link = request.url;
  link.path = "/";
  const auto& secret = services_.access.rules().secret;
  if (protocol::check_signature(secret, link, services_.pending.host().now()) == protocol::Signature::wrong)
    link.path = path;
  if (const auto refusal = services_.access.check_link(link)) return to_response(*refusal);
  return list(request, path == "/clips.json");
}

io::HttpResponse PageRoutes::list(const io::HttpRequest& request, bool as_json) {
  constexpr std::size_t most_lists = 8;
  const access::Host& host = services_.pending.host();
  const auto expires = access::AccessControl::expiry_of(request.url);
  const std::string origin =
      fmt::format("{}://{}", request.secure ? "https" : "http",
                  request.host.empty() ? to_string(request.local) : log::printable(request.host));
  const std::string key = fmt::format("{} {}", as_json ? "" : origin, expires ? expires->count() : -1);
  if (lists_.size() >= most_lists && !lists_.contains(key))
    lists_.erase(
        std::ranges::min_element(lists_, {}, [](const auto& one) { return one.second->checked_at; }));

  std::shared_ptr<List>& list = lists_[key];
  const bool is_current = list && list->revision == host.catalog().revision();
  if (!is_current || host.now() > list->checked_at + 1s) {
    std::set<std::string> held = as_json ? host.held_clips() : std::set<std::string>();
    if (!is_current || held != list->held) {
      list = std::make_shared<List>(List{host.catalog().revision(), held});
      // Each link in it lasts as long as the list's own.
      const auto query_for = [expires, secret = services_.access.rules().secret](const std::string& path) {
        return expires ? "?" + protocol::signed_query(secret, path, *expires) : "";
      };
      make(list, {{}, std::move(held), host.catalog().guide_url(), origin, query_for}, as_json);
    }
    list->checked_at = host.now();
  }
  const std::string type = as_json ? "application/json" : "audio/x-mpegurl; charset=utf-8";
  if (list->text) return list->text->response(request, type);
  return {.later = [list, request, type](const io::HttpResponse::Respond& respond) {
    list->waiting.emplace_back(
        [=](const io::CompressedText& text) { respond(text.response(request, type)); });
  }};
}

void PageRoutes::make(const std::shared_ptr<List>& list, ListSource source, bool as_json) {
  const access::Catalog::Clips& clips = services_.pending.host().catalog().all();
  source.clips.reserve(clips.size());
  for (const auto& [name, clip] : clips) source.clips.push_back(clip);
  if (!worker_) worker_.emplace(services_.loop);
  worker_->run([list, source = std::move(source), as_json]() -> io::Callback {
    return [list, text = io::CompressedText(as_json ? json_list(source) : m3u_list(source))]() mutable {
      list->text = std::move(text);
      for (const auto& answer : std::exchange(list->waiting, {})) answer(*list->text);
    };
  });
}

io::HttpResponse PageRoutes::poster(const std::string& id) const {
  return {.later = [this, id](const io::HttpResponse::Respond& respond) {
    services_.pending.host().look_up(
        {.clip = id, .subject = protocol::Query::Subject::attachment},
        [respond](const protocol::QueryAnswer& answer) {
          respond(answer.attachment.empty()
                      ? io::HttpResponse::text(404, "this node has no such poster")
                      : io::HttpResponse{
                            .content_type = "image/jpeg", .body = answer.attachment, .lifetime = 24h * 30});
        });
  }};
}

}  // namespace dmcast::relay::viewers::page
