#include "relay/attachments.hpp"

#include "common/base/files.hpp"
#include "common/base/log.hpp"

namespace dmcast::relay {
namespace {

constexpr std::size_t attachment_memory = std::size_t{8} << 20;
/// Few, so that a page full of posters does not hold up the video on the same link.
constexpr int attachments_at_once = 2;
constexpr std::size_t unasked_at_once = 20;

std::vector<protocol::AttachmentId> attachments_of(const protocol::ClipEntry& clip) {
  std::vector<protocol::AttachmentId> ids{clip.details.poster};
  for (const protocol::SubtitleTrack& track : clip.details.subtitles) ids.push_back(track.text);
  std::erase_if(ids, std::not_fn(protocol::is_attachment_id));
  return ids;
}

std::string read_attachment(const std::filesystem::path& folder, const protocol::AttachmentId& id) {
  try {
    std::string content = read_file(folder / id);
    return protocol::attachment_id(content) == id ? content : "";
  } catch (const std::exception&) {
    return "";
  }
}

}  // namespace

Attachments::Attachments(io::Loop& loop, const viewers::access::Catalog& catalog, NodeStore& store,
                         std::filesystem::path folder, bool is_server)
    : loop_(loop), catalog_(catalog), store_(store), folder_(std::move(folder)), timer_(loop, [this] {
        tidy();
      }) {
  if (!is_server && !folder_.empty()) timer_.every(5s);
}

io::Worker& Attachments::worker() {
  return worker_ ? *worker_ : worker_.emplace(loop_);
}

const std::set<protocol::AttachmentId>& Attachments::named() {
  if (std::exchange(named_at_, catalog_.revision()) == named_at_) return named_;
  named_.clear();
  for (const auto& [name, clip] : catalog_.all())
    std::ranges::move(attachments_of(clip), std::inserter(named_, named_.end()));
  return named_;
}

void Attachments::get(const protocol::AttachmentId& id, OnContent on_content) {
  if (const auto known = in_memory_.find(id); known != in_memory_.end()) return on_content(known->second);
  if (!named().contains(id)) return on_content("");
  std::vector<OnContent>& waiting = awaited_[id];
  waiting.push_back(std::move(on_content));
  if (waiting.size() > 1) return;
  worker().run([this, id]() -> io::Callback {
    return [this, id, content = folder_.empty() ? "" : read_attachment(folder_, id)] {
      if (!content.empty()) return deliver(id, content);
      to_fetch_.push_back(id);
      fetch_some();
    };
  });
}

void Attachments::fetch_some() {
  while (fetching_ < attachments_at_once && !to_fetch_.empty()) {
    const protocol::AttachmentId id = std::move(to_fetch_.front());
    to_fetch_.pop_front();
    ++fetching_;
    store_.ask_parent(
        {.clip = id, .subject = protocol::Query::Subject::attachment},
        [this, id](const protocol::QueryAnswer& answer) {
          --fetching_;
          const bool sound = protocol::attachment_id(answer.attachment) == id;
          deliver(id, sound ? answer.attachment : "");
          worker().run(
              [this, id, content = sound && !folder_.empty() ? answer.attachment : ""]() -> io::Callback {
                try {
                  if (!content.empty()) std::filesystem::create_directories(folder_);
                  if (!content.empty()) write_atomically(folder_ / id, content);
                } catch (const std::exception& error) {
                  log::debug("{}", error.what());  // the store warns of a bad disk
                }
                return [this] { fetch_some(); };
              });
        });
  }
}

void Attachments::deliver(const protocol::AttachmentId& id, const std::string& content) {
  if (!content.empty()) {
    seen_.insert(id);
    in_memory_[by_age_.emplace_back(id)] = content;
    for (memory_ += content.size(); memory_ > attachment_memory; by_age_.pop_front())
      memory_ -= in_memory_.extract(by_age_.front()).mapped().size();
  }
  const auto waiting = awaited_.extract(id);
  for (const OnContent& on_content : waiting.mapped()) on_content(content);
}

void Attachments::tidy() {
  if (named().empty()) return;
  for (const std::string& digest : store_.held_clips()) {
    for (const protocol::ClipEntry* clip : catalog_.with_digest(digest)) {
      for (const protocol::AttachmentId& id : attachments_of(*clip)) {
        if (awaited_.size() < unasked_at_once && !seen_.contains(id)) get(id, [](const std::string&) {});
      }
    }
  }
  if (std::exchange(tidied_at_, named_at_) == named_at_) return;
  std::erase_if(seen_, [&](const protocol::AttachmentId& id) { return !named_.contains(id); });
  worker().run([folder = folder_, named = named_] {
    std::error_code error;
    for (std::filesystem::directory_iterator item(folder, error);
         !error && item != std::filesystem::directory_iterator(); item.increment(error)) {
      if (std::error_code ignored; !named.contains(item->path().filename()))
        std::filesystem::remove(item->path(), ignored);
    }
    return io::Callback();
  });
}

}  // namespace dmcast::relay
