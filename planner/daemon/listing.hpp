#pragma once

#include <list>
#include <nlohmann/json.hpp>

#include "common/io/http.hpp"

namespace dmcast::planner::daemon {

/// The part of a list that `offset` and `limit` in a query ask for.
struct Page {
  /// Throws BadInput.
  explicit Page(const Url& url);
  Page() = default;

  std::size_t offset = 0;
  std::optional<std::size_t> limit;

  /// Whether the first so many items are all that it needs.
  bool is_filled_by(std::size_t count) const { return limit && count >= offset && count - offset >= *limit; }

  template <typename Item>
  std::vector<Item> of(std::vector<Item> items) const {
    items.erase(items.begin(), items.begin() + static_cast<std::ptrdiff_t>(std::min(offset, items.size())));
    if (limit && items.size() > *limit) items.resize(*limit);
    return items;
  }
};

/// JSON with lists that may be long. Their items are chosen at once, and written a few at a time.
class Listing {
 public:
  /// An object with these fields, and those from add(). Without any, the one list alone.
  explicit Listing(const nlohmann::json& fields = nullptr);

  /// `describe` gives null for an item that has gone meanwhile.
  template <typename Item, typename Describe>
  Listing& add(const std::string& key, std::vector<Item> items, Describe describe) {
    const std::size_t size = items.size();
    lists_.push_back(
        {key, size, [items = std::move(items), describe](std::size_t i) { return describe(items[i]); }});
    return *this;
  }

  /// Returns the text once it is whole.
  std::optional<std::string> write_some();

 private:
  struct List {
    std::string key;
    std::size_t size = 0;
    std::function<nlohmann::json(std::size_t)> describe;
  };

  bool is_object_;
  std::string text_;
  std::vector<List> lists_;
  std::size_t list_ = 0;
  std::size_t item_ = 0;
};

/// Writes listings between the loop's other work.
class ListingWriter {
 public:
  explicit ListingWriter(io::Loop& loop) : timer_(loop, [this] { write_some(); }) {}

  io::HttpResponse response_for(Listing listing);

 private:
  void write_some();

  std::list<std::pair<Listing, io::HttpResponse::Respond>> unfinished_;
  io::Timer timer_;
};

}  // namespace dmcast::planner::daemon
