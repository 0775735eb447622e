#pragma once

#include <filesystem>
#include <functional>
#include <memory>
#include <stop_token>

#include "common/protocol/clip_index.hpp"
#include "common/protocol/clip_info.hpp"
#include "common/protocol/convert.hpp"
#include "server/catalog/cache/pager.hpp"
#include "server/catalog/cache/summary.hpp"
#include "server/describe/companions.hpp"

namespace dmcast::server::catalog::cache {

/// A clip in the cache, open for sending. Its resident memory does not grow with its size.
/// Any thread may use it.
class PreparedClip : public protocol::ClipFile {
 public:
  virtual const protocol::ClipInfo& info() const = 0;
  /// What was transcoded, left out or found damaged.
  virtual const std::vector<prepare::demux::Note>& notes() const = 0;

  /// Whether its entry has become unreadable. It then holds no packets, and is to be opened anew.
  virtual bool is_broken() const = 0;
  /// Whether its entry has left the cache. It stays readable, and takes disk space until it is closed.
  virtual bool is_evicted() const = 0;
  /// By the monotonic clock.
  virtual Duration last_read() const = 0;
  /// Makes its entry the last to be evicted.
  virtual void mark_used() const = 0;
  /// Reads all its packets, and holds them against their digest. True if it was stopped meanwhile.
  virtual bool verify(const std::stop_token& stop) const = 0;
};

struct PrepareOptions {
  std::size_t payload_size = protocol::max_payload_size;
  protocol::Convert convert;
  /// Told the fraction done, now and then, on the calling thread.
  std::function<void(double)> on_progress;
  /// A request to stop makes `open` throw Failure soon.
  std::stop_token stop;
  /// The dmcast-server program. If given, it does the work in a process of its own at low priority,
  /// so that the work cannot delay this program, nor a library that crashes or hangs take it down.
  std::filesystem::path worker;
  /// Has a copy of this process stand in for that program, which saves loading its libraries again. Only for
  /// a caller with one thread.
  bool forks = false;
  /// Work that makes no progress for this long ends with an error.
  Duration patience = 30s;
  /// If given, the clip never waits for the disk. It holds no packet that is not in memory, nor any in its
  /// place, and has this bring such a packet in for when it is next asked for.
  InBackground in_background;
};

/// Changes when the file does. Throws BadInput with the cause if the file cannot be read.
std::string stamp_of(const std::filesystem::path& source);

/// Prepared clips on disk. Several threads and programs may use one folder at once.
class ClipCache {
 public:
  static constexpr Bytes default_limit{std::int64_t{100} << 30};
  /// $XDG_CACHE_HOME/dmcast, or its usual stand-in.
  static std::filesystem::path default_folder();

  ClipCache(std::filesystem::path folder, Bytes limit);

  /// The clip for a video file, prepared now unless the cache has it. Blocks meanwhile, and logs
  /// the clip's notes.
  /// Throws BadInput with the file and the cause if the file is at fault, and Failure otherwise.
  std::shared_ptr<const PreparedClip> open(const std::filesystem::path& source,
                                           const PrepareOptions& options) const;

  /// The same if the cache has it, and otherwise null. It checks the entry's digests.
  std::shared_ptr<const PreparedClip> find(const std::filesystem::path& source,
                                           const PrepareOptions& options) const;
  /// Whether there is an entry for `find` to check.
  bool has_entry(const std::filesystem::path& source, const PrepareOptions& options) const;
  /// Evicts what is beyond the limit.
  void trim() const;
  const std::filesystem::path& folder() const { return folder_; }
  Bytes limit() const { return limit_; }
  std::filesystem::path entry_of(const std::filesystem::path& source, const PrepareOptions& options) const;

  /// Holds an entry of an earlier revision against its source, in this process. Returns what is wrong with
  /// it, if anything.
  std::string audit(const std::filesystem::path& source, const PrepareOptions& options) const;

  /// The work of `open` alone, in this process: afterwards the cache has a sound entry for the file.
  /// Its errors give the cause but not the file.
  void fill(const std::filesystem::path& source, const PrepareOptions& options) const;

 private:
  std::filesystem::path folder_;
  Bytes limit_;
};

/// Opens an entry without a look at its source or its packets. Null unless it is there, with that digest.
std::shared_ptr<const PreparedClip> open_entry(const std::filesystem::path& entry, const std::string& digest,
                                               const InBackground& in_background = {});
/// The same for its description alone.
std::optional<protocol::ClipInfo> read_info(const std::filesystem::path& entry, const std::string& digest);

}  // namespace dmcast::server::catalog::cache
