#include "planner/daemon/listing.hpp"

#include "common/base/text.hpp"
#include "common/protocol/json_fields.hpp"

namespace dmcast::planner::daemon {
namespace {

/// About two milliseconds of work.
constexpr std::size_t items_at_a_time = 100;

std::optional<std::size_t> count_in(const Url& url, const char* name) {
  const std::string text = url.parameter(name);
  if (text.empty()) return std::nullopt;
  const auto count = parse_number<std::size_t>(text);
  if (!count) throw BadInput("\"{}\" must be a whole number", name);
  return count;
}

}  // namespace

Page::Page(const Url& url) : offset(count_in(url, "offset").value_or(0)), limit(count_in(url, "limit")) {}

Listing::Listing(const nlohmann::json& fields) : is_object_(fields.is_object()) {
  if (!is_object_) return;
  text_ = protocol::json_text(fields);
  text_.pop_back();
}

std::optional<std::string> Listing::write_some() {
  const auto separate = [&] {
    if (!text_.empty() && text_.back() != '[' && text_.back() != '{') text_ += ',';
  };
  for (std::size_t written = 0; list_ < lists_.size(); ++list_, item_ = 0) {
    const List& list = lists_[list_];
    if (item_ == 0) {
      separate();
      text_ += is_object_ ? "\"" + list.key + "\":[" : "[";
    }
    while (item_ < list.size) {
      if (const nlohmann::json item = list.describe(item_++); !item.is_null()) {
        separate();
        text_ += protocol::json_text(item);
      }
      if (++written >= items_at_a_time) return std::nullopt;
    }
    text_ += ']';
  }
  return std::move(text_) + (is_object_ ? "}\n" : "\n");
}

io::HttpResponse ListingWriter::response_for(Listing listing) {
  if (auto text = listing.write_some()) return {200, "application/json", std::move(*text)};
  return {.later = [this,
                    rest = std::make_shared<Listing>(std::move(listing))](io::HttpResponse::Respond respond) {
    unfinished_.emplace_back(std::move(*rest), std::move(respond));
    timer_.after(0s);
  }};
}

void ListingWriter::write_some() {
  auto& [listing, respond] = unfinished_.front();
  if (auto text = listing.write_some()) {
    respond({200, "application/json", std::move(*text)});
    unfinished_.pop_front();
  } else {
    unfinished_.splice(unfinished_.end(), unfinished_, unfinished_.begin());
  }
  if (!unfinished_.empty()) timer_.after(0s);
}

}  // namespace dmcast::planner::daemon
