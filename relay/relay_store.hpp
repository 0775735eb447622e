#pragma once

#include "relay/backfiller.hpp"
#include "relay/data_meter.hpp"
#include "relay/fill_goals.hpp"
#include "relay/link/fetch_client.hpp"
#include "relay/node_store.hpp"
#include "relay/parent_path.hpp"
#include "relay/saved_state.hpp"

namespace dmcast::relay {

/// A relay's store, joined to its engine, its disk and its parent.
class RelayStore final : public NodeStore, viewers::access::HeldFiles {
 public:
  struct Options {
    std::string name;
    std::filesystem::path folder;  ///< Empty if it has no disk.
    std::function<ClusterTime()> now;
    /// A deadline may have come nearer.
    std::function<void()> wake;
    /// The planner should hear a status.
    std::function<void()> on_news;
  };

  RelayStore(io::Loop& loop, engine::Engine& engine, link::PeerLinks& peers,
             const viewers::access::Catalog& catalog, Options options);
  ~RelayStore() override;

  std::optional<SavedState> restore() override;
  void set_fetch_address(const std::optional<Endpoint>& address) override;
  void look_up(const protocol::Query& query, OnAnswer on_answer) override;
  std::optional<std::string> source_of(const protocol::Fetch& fetch) override;
  void backfill(const protocol::Backfill& request, protocol::BackfillHandlers handlers) override;
  std::set<std::string> held_clips() const override;
  void ask_parent(const protocol::Query& query, const OnAnswer& on_answer) override;
  std::shared_ptr<void> load(engine::ClipSupply& supply, Duration from, Duration until) override;
  HeldFiles* held_files() override { return storage_.disk ? this : nullptr; }
  bool has_spare_memory() const override;
  Bytes lend_disk(Bytes taken) override { return storage_.lend_disk(taken); }
  void configure(const protocol::Configuration& configuration) override;
  Duration keyframe_before(const std::string& digest, Duration position) override;
  std::optional<protocol::StoreStatus> status(Listing listing) override;
  void report(protocol::LinkStatus& status) const override { path_.report(status); }
  std::int64_t streams_fetched() const override {
    return static_cast<std::int64_t>(storage_.store.fetches.streams());
  }
  void advance(ClusterTime now) override;
  ClusterTime deadline() const override { return storage_.store.deadline(); }
  void stop() override;

 private:
  bool has_file(const engine::ClipSupply& supply) const override;
  std::optional<io::FileRanges> take_ranges(engine::ClipSupply& supply, Duration from,
                                            Duration until) override;
  std::optional<io::FileRanges> take_bytes(engine::ClipSupply& supply, std::uint64_t first,
                                           std::uint64_t end) override;
  void after_checks(io::Callback done) override { storage_.disk->after_checks(std::move(done)); }

  link::FetchClient::Handlers link_handlers();
  /// Adds what this relay has to what its parent has said.
  protocol::QueryAnswer complete(const protocol::Query& query, protocol::QueryAnswer above);
  void ask_for_index(const std::string& digest);
  void list_clips(protocol::StoreStatus& status, bool all);
  void tick();
  void save();

  engine::Engine& engine_;
  link::PeerLinks& peers_;
  const viewers::access::Catalog& catalog_;
  Options options_;
  link::FetchClient parent_;
  SegmentStorage storage_;
  ReaderTable readers_;
  FillGoals goals_;
  ParentPath path_;
  Backfiller backfiller_;
  DataMeter meter_;

  SavedState state_;  // but for the clips and the peers
  bool catalog_changed_ = false;
  bool state_unsaved_ = false;
  bool meter_unsaved_ = false;
  std::uint64_t ticks_ = 0;
  std::set<std::string> asked_;  // the digests whose indexes are on their way
  std::map<std::string, protocol::StoredClip> reported_;
  io::Timer timer_;
};

}  // namespace dmcast::relay
