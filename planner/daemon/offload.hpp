#pragma once

#include <future>

#include "common/base/error.hpp"
#include "common/io/worker.hpp"

namespace dmcast::planner::daemon {

/// Told how something that took a while has ended: with an exception, or with none.
using Done = std::function<void(const std::exception_ptr&)>;

/// Runs `work` on the worker, and then `then` on the loop, with a future that has its result or exception.
template <typename Work, typename Then>
void offload(io::Worker& worker, Work work, Then then) {
  using Result = std::invoke_result_t<Work&>;
  worker.run([work = std::move(work), then = std::move(then)]() mutable -> io::Callback {
    std::packaged_task<Result()> task(std::move(work));
    const auto result = std::make_shared<std::future<Result>>(task.get_future());
    task();
    return [then = std::move(then), result]() mutable { then(*result); };
  });
}

/// What `step` throws, if anything, as a Failure.
template <typename Step>
std::exception_ptr failure_of(Step step) {
  try {
    step();
    return nullptr;
  } catch (const Failure&) {
    return std::current_exception();
  } catch (const std::exception& error) {
    return std::make_exception_ptr(Failure("{}", error.what()));
  }
}

}  // namespace dmcast::planner::daemon
