#pragma once

#include <unordered_map>

#include "server/catalog/entry_watch.hpp"
#include "server/catalog/host.hpp"

namespace dmcast::server::catalog {

/// Gives the node the packets for each key. A library has too many entries to keep them all open, so one of
/// those is opened when it is read, and closed when it has not been for a while.
class OpenEntries {
 public:
  using Prepared = std::shared_ptr<const cache::PreparedClip>;
  /// The packets for a key are gone, and are needed: someone has asked for them, or they broke while open.
  using OnNeeded = std::function<void(const std::string& key, bool is_broken)>;

  OpenEntries(const Host& host, const cache::ClipCache& cache, OnNeeded on_needed);
  OpenEntries(const OpenEntries&) = delete;
  OpenEntries& operator=(const OpenEntries&) = delete;
  ~OpenEntries() { stop_.request_stop(); }

  /// One that is given open stays so.
  void add(const std::string& key, const cache::Summary& summary, const Prepared& open);
  /// A key whose packets the cache no longer has.
  void add_lost(const std::string& key);
  void remove(const std::string& key);
  bool has_packets(const std::string& key) const;
  /// The packets will be read soon.
  void want(const std::string& key);
  /// Closes a clip that is of no use away from the loop.
  void discard(const Prepared& open) { watch_.add("", open); }

  /// For PrepareOptions.
  cache::InBackground in_background();

 private:
  struct Entry {
    enum class State { closed, opening, open, lost };

    State state = State::lost;
    std::filesystem::path path;
    std::string digest;
    Prepared clip;
    bool verified = false;
  };

  void stand_in(const std::string& key, Entry& entry, Entry::State state);
  void open(const std::string& key, Entry& entry);
  void opened(const std::string& key, const Prepared& clip, bool verified);
  void verify(const std::string& key, const Entry& entry);
  void lose(const std::string& key, const Prepared& clip, bool is_damaged);

  const Host& host_;
  OnNeeded on_needed_;
  std::unordered_map<std::string, Entry> entries_;
  std::stop_source stop_;
  EntryWatch watch_;
  io::Worker pagers_;
  io::Worker verifier_;
};

}  // namespace dmcast::server::catalog
