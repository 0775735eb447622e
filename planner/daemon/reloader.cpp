#include "planner/daemon/reloader.hpp"

#include "common/base/log.hpp"
#include "config/load.hpp"
#include "planner/daemon/planner.hpp"
#include "planner/state/reload.hpp"

namespace dmcast::planner::daemon {
namespace {

/// Whether a clip's file is there is for the server to say, since only it knows where it looks.
config::Topology read_topology(const Planner::Options& options) {
  config::Topology topology = config::load_topology(options.topology, config::ClipFiles::elsewhere);
  topology.objective = options.objective.value_or(topology.objective);
  return topology;
}

/// Asks once for each host.
state::Resolver resolver(const Planner::Options& options) {
  return [&options, known = std::map<std::string, IpAddress>()](const config::HostPort& address) mutable {
    if (!known.contains(address.host)) known[address.host] = options.look_up(address.host, address.port).ip;
    return Endpoint{known[address.host], address.port};
  };
}

}  // namespace

void Reloader::load_first() {
  const Planner::Options& options = planner_.options();
  state::State& state = planner_.change();
  config::Topology topology = read_topology(options);
  const state::TopologyChange change =
      compare_with_stored(state, std::move(topology), resolver(options), planner_.moment());
  try {
    apply_topology(state, change, planner_.now());
  } catch (state::RequestsDoNotFit& error) {
    if (error.replanning.empty()) throw;
    replan(error.replanning, {options.solve.time_limit});
    apply_topology(state, change, planner_.now(), error.replanning);
  }
  planner_.place_misfits(resume_run(state, planner_.now()));
}

void Reloader::reload(Done done) {
  next_.push_back(std::move(done));
  if (current_.empty()) read();
}

void Reloader::read() {
  current_ = std::exchange(next_, {});
  const auto compare = [&options = planner_.options(), old = planner_.state().topology,
                        now = planner_.moment()]() -> Change {
    return std::make_shared<state::TopologyChange>(
        state::compare_topologies(*old, read_topology(options), resolver(options), now));
  };
  offload(worker_, compare, [this](std::future<Change>& result) {
    Change change;
    if (const auto failure = failure_of([&] { change = result.get(); })) return finish(failure);
    // A planner that starts does again what the file asks for, so it is enough that the store can be written.
    planner_.commit({{[this, change](const std::exception_ptr& failure) {
      failure ? finish(failure) : apply(change, {});
    }}});
  });
}

void Reloader::apply(const Change& change, const Subproblems& replanning) {
  std::shared_ptr<const config::Topology> old = planner_.state().topology;
  try {
    if (planner_.is_planning_the_run()) throw BadInput("the first plan is being made; try again in a moment");
    apply_topology(planner_.change(), *change, planner_.now(), replanning);
  } catch (state::RequestsDoNotFit& error) {
    if (error.replanning.empty()) return finish(std::current_exception());
    return planner_.solver().replan(std::move(error.replanning), {planner_.options().solve.time_limit},
                                    [this, change](const Subproblems& solved) { apply(change, solved); });
  } catch (const Failure&) {
    return finish(std::current_exception());
  }
  worker_.run([freed_there = std::move(old)] { return io::Callback(); });
  log::info("reloaded {}", planner_.options().topology.string());
  if (planner_.on_reloaded) planner_.on_reloaded();
  finish(nullptr);
}

void Reloader::finish(const std::exception_ptr& failure) {
  for (const Done& done : std::exchange(current_, {})) done(failure);
  if (current_.empty() && !next_.empty()) read();
}

}  // namespace dmcast::planner::daemon
