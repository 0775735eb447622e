#include "server/catalog/library_clips.hpp"

#include "common/base/log.hpp"
#include "server/describe/text_encoding.hpp"

namespace dmcast::server::catalog {
namespace {

/// So that a mount that hangs holds up no other.
constexpr std::size_t scans_at_once = 4;
constexpr Duration scan_interval = 2s;
constexpr Duration scan_interval_while_copying = 1s;
/// A slow folder is left alone for this many times as long as its scan took, up to a limit.
constexpr int rests_per_scan = 4;
constexpr Duration longest_rest = 1min;
/// The clips that a folder had are served from the cache if its first scan takes longer.
constexpr Duration first_scan_patience = 3s;
constexpr Duration scan_patience = 2min;

std::string warning_for(const std::filesystem::path& root, const library::Changes& changes, bool has_videos) {
  if (changes.unreachable.empty())
    return has_videos || changes.any_copying
               ? ""
               : fmt::format("the library's folder {} has no videos", log::printable(root.string()));
  const auto& [path, why] = *changes.unreachable.begin();
  const std::size_t more = changes.unreachable.size() - 1;
  return fmt::format("the library cannot reach {}{}: {}; no clip there is removed",
                     log::printable((path.empty() ? root : root / path).string()),
                     more > 0 ? fmt::format(" and {} more", more) : "", why);
}

}  // namespace

LibraryClips::LibraryClips(const Host& host, StoredClips& stored, std::filesystem::path media_folder)
    : host_(host),
      stored_(stored),
      media_folder_(std::move(media_folder)),
      timer_(host.loop, [this] { tick(); }),
      scanners_(host.loop, scans_at_once) {}

void LibraryClips::reserve(const std::string& name) {
  names_.set_reserved(name, true);
  planned_.erase(name);
  supplied_.erase(name);  // its old packets serve until the new file is ready
}

void LibraryClips::configure(const protocol::Configuration& configuration) {
  note_entries(configuration);
  if (std::exchange(payload_size_, configuration.payload_size) != payload_size_ ||
      configuration.library != given_)
    set_folders(configuration.library);
  apply_names();
}

void LibraryClips::note_entries(const protocol::Configuration& configuration) {
  const bool whole = !configuration.assignment.delta;
  if (whole) planned_.clear();
  for (const std::string& name : configuration.removed_clips) {
    planned_.erase(name);
    if (supplied_.contains(name)) stored_.note_planned(name, "", true);
  }
  for (const protocol::ClipEntry& clip : configuration.clips) {
    if (!clip.in_library) continue;
    planned_[clip.name] = clip;
    if (!supplied_.contains(clip.name)) {
      unconfirmed_.insert(clip.name);
    } else if (!whole) {
      stored_.note_planned(clip.name, clip.key, clip.source.empty());
    }
  }
  if (!whole) return;
  for (const std::string& name : supplied_) {
    const auto clip = planned_.find(name);
    stored_.note_planned(name, clip != planned_.end() ? clip->second.key : "", true);
  }
}

void LibraryClips::set_folders(const std::vector<protocol::LibraryFolder>& given) {
  given_ = given;
  std::vector<std::shared_ptr<Folder>> old = std::exchange(folders_, {});
  for (const auto& folder : old) {
    for (const auto& [path, video] : folder->videos) names_.remove({folder->place, path});
  }
  for (const protocol::LibraryFolder& entry : given) {
    std::filesystem::path root =
        (media_folder_.empty() ? std::filesystem::path(entry.folder) : media_folder_) / entry.source;
    const auto known = std::ranges::find_if(old, [&](const auto& folder) { return folder->root == root; });
    Folder& folder = *folders_.emplace_back(known != old.end() ? *known : add_folder(entry, std::move(root)));
    if (known != old.end()) old.erase(known);
    folder.given = entry;
    folder.place = folders_.size() - 1;
    for (const auto& [path, video] : folder.videos) names_.add({folder.place, path});
  }
  for (const auto& folder : old) warn(*folder, "");
  folders_.empty() ? timer_.cancel() : timer_.every(250ms);
  tick();
}

/// It is taken to have what the planner says it had, so that a mount which is away at the start loses
/// nothing.
std::shared_ptr<LibraryClips::Folder> LibraryClips::add_folder(const protocol::LibraryFolder& given,
                                                               std::filesystem::path root) const {
  auto folder = std::make_shared<Folder>(Folder{.root = std::move(root)});
  const std::string prefix = std::filesystem::path(given.source) / "";
  std::vector<std::string> expected;
  for (const auto& [name, clip] : planned_) {
    if (clip.source.starts_with(prefix))
      folder->videos[expected.emplace_back(clip.source.substr(prefix.size()))];
  }
  folder->scanner = std::make_shared<library::FolderScanner>(folder->root, expected);
  return folder;
}

void LibraryClips::tick() {
  const Duration now = monotonic_now();
  for (const auto& folder : folders_) {
    if (!folder->scan_began && now >= folder->next_scan) scan(folder);
    const Duration taken = now - folder->scan_began.value_or(now);
    if (taken > first_scan_patience && !std::exchange(folder->has_answered, true)) apply_names();
    if (taken > scan_patience)
      warn(*folder,
           fmt::format(
               "the library's folder {} is slow to answer, or its mount hangs; no clip there is removed",
               log::printable(folder->root.string())));
  }
}

void LibraryClips::scan(const std::shared_ptr<Folder>& folder) {
  folder->scan_began = monotonic_now();
  scanners_.run([this, wanted = std::weak_ptr(folder), scanner = folder->scanner]() -> io::Callback {
    return [this, wanted, changes = scanner->scan(monotonic_now())] {
      if (const auto scanned = wanted.lock()) take(*scanned, changes);
    };
  });
}

void LibraryClips::take(Folder& folder, const library::Changes& changes) {
  const Duration now = monotonic_now();
  const Duration taken = now - std::exchange(folder.scan_began, std::nullopt).value_or(now);
  folder.next_scan =
      now + std::clamp(rests_per_scan * taken,
                       changes.any_copying ? scan_interval_while_copying : scan_interval, longest_rest);
  folder.has_answered = folder.is_scanned = true;
  for (const std::string& path : changes.removed) {
    folder.videos.erase(path);
    names_.remove({folder.place, path});
  }
  for (const auto& [path, video] : changes.changed) {
    folder.videos[path] = video;
    names_.add({folder.place, path});
  }
  folder.is_copying = changes.any_copying;
  warn(folder, warning_for(folder.root, changes, !folder.videos.empty()));
  apply_names();
}

void LibraryClips::warn(Folder& folder, const std::string& text) {
  if (std::exchange(folder.warning, text) == text) return;
  if (!text.empty()) log::warn("{}", text);
  host_.warn("library " + folder.root.string(), text);
}

void LibraryClips::apply_names() {
  // Any folder may have a claim to a name.
  if (!std::ranges::all_of(folders_, [](const auto& folder) { return folder->has_answered; })) return;
  for (const auto& [name, file] : names_.take_changes()) {
    if (!file) {
      if (supplied_.contains(name)) remove(name);
      continue;
    }
    const Folder& folder = *folders_.at(file->folder);
    const auto planned = planned_.find(name);
    supplied_.insert(name);
    stored_.set(name,
                {describe::name_to_utf8((std::filesystem::path(folder.given.source) / file->path).string()),
                 folder.root / file->path, payload_size_, folder.given.convert, true},
                planned != planned_.end() ? planned->second.key : "", folder.videos.at(file->path));
  }
  // A file that a request names may be among those that have yet to settle.
  const auto may_bring_more = [&](const auto& folder) {
    return !folder->is_scanned || (folder->is_copying && monotonic_now() < folder->patient_until);
  };
  if (std::ranges::any_of(folders_, may_bring_more)) return;
  for (const std::string& name : std::exchange(unconfirmed_, {})) {
    if (planned_.contains(name) && !supplied_.contains(name)) remove(name);
  }
}

void LibraryClips::remove(const std::string& name) {
  log::info("clip {} is not in the library any more", name);
  if (supplied_.erase(name) > 0) stored_.remove(name);
  planned_.erase(name);
  host_.report({.name = name, .in_library = true, .gone = true});
}

void LibraryClips::add_attachments_to(std::set<protocol::AttachmentId>& ids) const {
  for (const auto& [name, clip] : planned_)
    std::ranges::move(cache::attachments_of(clip.details), std::inserter(ids, ids.end()));
}

}  // namespace dmcast::server::catalog
