#pragma once

#include "planner/model/plan.hpp"
#include "planner/offline/mip/program.hpp"
#include "planner/offline/mip/snapshot.hpp"

namespace dmcast::planner::offline::mip {

/// A snapshot as an integer program, whose cost is in the unit of Plan::value. Its optimum is a lower bound.
/// docs/planner.md derives both forms.
class Formulation {
 public:
  enum class Form {
    /// Connections start only with requests below them. Exact unless memory is limited or balanced.
    immediate,
    /// Connections start anywhere, so a gap can be spread over relays. Exact but for the rounding of bytes.
    spread,
  };

  Formulation(const Problem& problem, const Snapshot& snapshot, Form form);

  /// The number of pairs of a relay and a time that a form would have, without building it.
  static std::size_t size_of(const Problem& problem, const Snapshot& snapshot, Form form);

  const Program& program() const { return program_; }
  /// Where a solution's connections start, for a whole snapshot. Their buffers follow from that, and are
  /// left at zero.
  std::vector<Connection> starts(const std::vector<double>& solution) const;

 private:
  using Variable = Program::Variable;

  /// One time of one clip at one relay, and the gap before it.
  struct Cell {
    Duration time{};
    Duration gap{};
    Variable starts = 0;   ///< A connection starts in the gap, or at its end.
    Variable held = 0;     ///< The part of the gap that the relay holds.
    Variable reach = 0;    ///< How far into the gap it can send. Spread form only.
    Program::Sum covered;  ///< It can send `time`.
  };
  using Cells = std::vector<Cell>;

  /// A relay's use of things, as sums over its cells.
  struct Totals {
    Program::Sum connections, link, seconds, least_bytes, linear_bytes;
  };

  void add_immediate_cells(Cells& cells, const Cells* above, bool free_start);
  void add_spread_cells(Cells& cells, const Cells* above, bool free_start);
  void add_to_totals(NodeId id, ClipId clip, const Cells& cells);
  void add_limits();
  void add_objective();
  /// The relays whose memory counts together with this one's, in the immediate form those below it too.
  std::vector<NodeId> pool_of(NodeId id) const;

  const Problem& problem_;
  Form form_;
  Program program_;
  std::map<std::pair<ClipId, NodeId>, Cells> lanes_;
  std::map<NodeId, Totals> totals_;
};

}  // namespace dmcast::planner::offline::mip
