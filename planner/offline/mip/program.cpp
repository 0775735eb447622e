#include "planner/offline/mip/program.hpp"

#include <CbcEventHandler.hpp>
#include <CbcHeuristicDiveCoefficient.hpp>
#include <CbcHeuristicRINS.hpp>
#include <CbcModel.hpp>
#include <CglGomory.hpp>
#include <CglKnapsackCover.hpp>
#include <CglMixedIntegerRounding2.hpp>
#include <CglProbing.hpp>
#include <ClpEventHandler.hpp>
#include <CoinPackedMatrix.hpp>
#include <OsiClpSolverInterface.hpp>
#include <cmath>
#include <mutex>

namespace dmcast::planner::offline::mip {
namespace {

/// CBC looks at the clock only between linear programs, and one of them can take long.
class SimplexWatch final : public ClpEventHandler {
 public:
  explicit SimplexWatch(const Deadline& deadline) : deadline_(deadline) {}
  ClpEventHandler* clone() const override { return new SimplexWatch(*this); }
  int event(Event event) override { return event == endOfIteration && deadline_.passed() ? 0 : -1; }

 private:
  Deadline deadline_;
};

/// CBC takes a linear program that was stopped for an infeasible one, so only a bound from before the
/// deadline can be trusted.
class TreeWatch final : public CbcEventHandler {
 public:
  TreeWatch(const Deadline& deadline, const CbcModel& whole, double& bound)
      : deadline_(deadline), whole_(&whole), bound_(&bound) {}
  CbcEventHandler* clone() const override { return new TreeWatch(*this); }

  using CbcEventHandler::event;
  CbcAction event(CbcEvent event) override {
    if (event != node && event != treeStatus) return noAction;
    if (deadline_.passed()) return stop;
    // Heuristics solve smaller programs, with copies of this handler.
    if (event == treeStatus && model_ == whole_)
      *bound_ = std::max(*bound_, model_->getBestPossibleObjValue());
    return noAction;
  }

 private:
  Deadline deadline_;
  const CbcModel* whole_;
  double* bound_;
};

void add_cuts_and_heuristics(CbcModel& model) {
  CglProbing probing;
  probing.setUsingObjective(1);
  probing.setMaxPass(1);
  probing.setMaxProbe(10);
  probing.setMaxLook(10);
  probing.setRowCuts(3);
  CglGomory gomory;
  CglKnapsackCover knapsack;
  CglMixedIntegerRounding2 rounding;
  constexpr int while_they_help = -1;
  model.addCutGenerator(&probing, while_they_help);
  model.addCutGenerator(&gomory, while_they_help);
  model.addCutGenerator(&knapsack, while_they_help);
  model.addCutGenerator(&rounding, while_they_help);
  CbcHeuristicDiveCoefficient dive(model);
  CbcHeuristicRINS neighbourhood(model);
  model.addHeuristic(&dive);
  model.addHeuristic(&neighbourhood);
}

void branch_and_bound(const OsiClpSolverInterface& relaxation, const Program::Limits& limits,
                      const Deadline& deadline, Program::Outcome& outcome) {
  CbcModel model(relaxation);
  model.setLogLevel(0);
  model.setUseElapsedTime(true);
  model.setMaximumSeconds(to_seconds(deadline.left()));
  model.setMaximumNodes(limits.nodes);
  model.setPrintFrequency(20);  // also how often TreeWatch hears of the bound
  model.setNumberStrong(5);
  model.setNumberBeforeTrust(5);
  model.setMaximumCutPassesAtRoot(20);
  if (limits.cutoff) model.setCutoff(*limits.cutoff);
  const TreeWatch watch(deadline, model, outcome.bound);
  model.passInEventHandler(&watch);
  add_cuts_and_heuristics(model);
  model.branchAndBound();

  double least_cost = limits.cutoff.value_or(HUGE_VAL);
  if (const double* solution = model.bestSolution()) {
    outcome.solution.assign(solution, solution + model.getNumCols());
    least_cost = model.getObjValue();
  }
  if (!deadline.passed() && !model.isAbandoned()) {
    const bool finished = model.status() == 0;
    outcome.bound = finished ? least_cost : std::max(outcome.bound, model.getBestPossibleObjValue());
  }
  outcome.bound = std::min(outcome.bound, least_cost);
}

}  // namespace

Program::Variable Program::add_variable(double lower, double upper, bool integer) {
  const auto variable = static_cast<Variable>(costs_.size());
  lower_.push_back(lower);
  upper_.push_back(upper);
  costs_.push_back(0);
  if (integer) integers_.push_back(variable);
  return variable;
}

void Program::add_cost(const Sum& sum) {
  for (const Term& term : sum) costs_[static_cast<std::size_t>(term.variable)] += term.factor;
}

void Program::add_at_most(const Sum& sum, double limit) {
  for (const Term& term : sum) {
    if (term.factor == 0) continue;
    columns_.push_back(term.variable);
    factors_.push_back(term.factor);
  }
  row_starts_.push_back(static_cast<int>(columns_.size()));
  row_limits_.push_back(limit);
}

void Program::fix(Variable variable, double value) {
  lower_[static_cast<std::size_t>(variable)] = upper_[static_cast<std::size_t>(variable)] = value;
}

Program::Outcome Program::solve(const Limits& limits, const Deadline& deadline) const {
  static std::timed_mutex coin_globals;
  const std::unique_lock lock(coin_globals, std::chrono::system_clock::now() + deadline.left());
  if (!lock || deadline.passed()) return {};

  const CoinPackedMatrix rows(false, static_cast<int>(costs_.size()), static_cast<int>(row_limits_.size()),
                              row_starts_.back(), factors_.data(), columns_.data(), row_starts_.data(),
                              nullptr);
  OsiClpSolverInterface relaxation;
  relaxation.messageHandler()->setLogLevel(0);
  relaxation.getModelPtr()->setLogLevel(0);
  relaxation.setHintParam(OsiDoReducePrint, true, OsiHintTry);
  relaxation.loadProblem(rows, lower_.data(), upper_.data(), costs_.data(), nullptr, row_limits_.data());
  relaxation.setInteger(integers_.data(), static_cast<int>(integers_.size()));
  ClpSolve options;
  options.setSolveType(ClpSolve::useDual);
  options.setSpecialOption(2, 1);  // or CLP would catch SIGINT
  relaxation.setSolveOptions(options);
  const SimplexWatch watch(deadline);
  relaxation.getModelPtr()->passInEventHandler(&watch);
  relaxation.initialSolve();

  if (deadline.passed()) return {};
  if (relaxation.isProvenPrimalInfeasible()) return {.bound = HUGE_VAL};
  if (!relaxation.isProvenOptimal()) return {};
  Outcome outcome{.bound = relaxation.getObjValue()};
  if (limits.nodes > 0 && outcome.bound < limits.cutoff.value_or(HUGE_VAL)) {
    branch_and_bound(relaxation, limits, deadline, outcome);
  }
  return outcome;
}

}  // namespace dmcast::planner::offline::mip
