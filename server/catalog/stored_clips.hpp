#pragma once

#include <map>

#include "server/catalog/clip_job.hpp"
#include "server/catalog/open_entries.hpp"
#include "server/catalog/preparation_queue.hpp"

namespace dmcast::server::catalog {

/// The clips that come from files. A file is first looked at, which takes a stat call. Only if it is new or
/// has changed is its cache entry checked, and only if that is of no use is the file prepared. Each of the
/// three has threads of its own, so that none waits for another.
class StoredClips {
 public:
  StoredClips(const Host& host, cache::ClipCache cache, std::filesystem::path program);
  StoredClips(const StoredClips&) = delete;
  StoredClips& operator=(const StoredClips&) = delete;
  ~StoredClips();

  /// Adds a clip or changes it. Work on a file that stays the same goes on. A library's file comes as its
  /// scanner saw it, and any other is looked at here.
  void set(const std::string& name, const ClipSource& source, const std::string& planned_key,
           const library::VideoFile& video = {});
  void remove(const std::string& name);
  /// The planner knows a library's clip by this key, or by none. One that is `out_of_touch` may have missed
  /// reports.
  void note_planned(const std::string& name, const std::string& key, bool out_of_touch);
  /// Finds the files outside the library that have changed.
  void look_again();
  /// The packets for this key will be read soon.
  void want(const std::string& key) { entries_.want(key); }
  /// These are to be prepared first. It is called last for each configuration.
  void set_wanted(std::vector<std::string> names);
  void add_attachments_to(std::set<protocol::AttachmentId>& ids) const;

 private:
  enum class Stage { looking, checking, waiting, preparing, ready, failed };
  struct Clip {
    ClipJob job;
    std::stop_source stop;
    Stage stage = Stage::looking;
    std::string newest_key;
    /// Those that the node holds: the version that the planner knows, and the newest.
    std::set<std::string> keys;
    /// Of the newest version.
    std::filesystem::path entry;
    Bytes entry_size;
    describe::Description description;
    bool told_info = false;

    std::string error;
    bool withdrawn = false;
    int failures = 0;  ///< In a row, that were not the file's fault.
  };

  void restart(Clip& clip, Stage stage);
  void set_stage(Clip& clip, Stage stage);
  void take_video(Clip& clip, const library::VideoFile& video);
  void look(std::vector<ClipJob> jobs);
  void check(Clip& clip);
  void enqueue(Clip& clip);
  void advance();
  Bytes room() const;
  void prepare(PreparationQueue::Ticket ticket);
  void publish(const ClipJob& job, const ReadyClip& ready);
  void fail(const ClipJob& job, const std::string& error, bool try_again);
  void need(const std::string& key, bool is_broken);
  void report(Clip& clip, std::optional<protocol::ClipInfo> info = {}, double done = 0);
  void report_progress();
  void retry();
  void set_planned_key(Clip& clip, const std::string& key);
  cache::PrepareOptions options_for(const ClipJob& job);

  const Host& host_;
  const cache::ClipCache cache_;
  const std::filesystem::path program_;
  cache::RenameFinder renames_;
  std::map<std::string, Clip> clips_;
  std::vector<ClipJob> to_look_at_;  ///< Together, so that a folder is listed once for all its files.
  bool is_configured_ = false;
  PreparationQueue queue_;
  std::size_t unchecked_ = 0;  ///< The clips that are looked at or checked.
  Bytes cached_;               ///< The size of all their entries.
  std::multimap<Duration, std::string> retries_;
  io::Timer advance_timer_;
  bool advance_is_due_ = false;
  io::Timer second_timer_;
  OpenEntries entries_;
  io::Worker messenger_;  ///< Carries progress to the loop, for as long as this lives.
  io::Worker preparers_;
  io::Worker checkers_;
  io::Worker library_checkers_;
  io::Worker looker_;
};

}  // namespace dmcast::server::catalog
