#include "planner/daemon/service.hpp"

#include <unistd.h>

#include "common/base/crypto.hpp"
#include "common/base/log.hpp"
#include "common/base/program.hpp"
#include "config/load.hpp"
#include "planner/daemon/postgres_store.hpp"
#include "planner/daemon/standby_api.hpp"

namespace dmcast::planner::daemon {
namespace {

std::string host_name() {
  std::array<char, 256> name{};
  ::gethostname(name.data(), name.size() - 1);
  return name.data();
}

/// Answers a request whose work is dropped when the planner steps down.
class OwedAnswer {
 public:
  explicit OwedAnswer(io::HttpResponse::Respond respond) : respond_(std::move(respond)) {}
  OwedAnswer(const OwedAnswer&) = delete;
  OwedAnswer& operator=(const OwedAnswer&) = delete;
  ~OwedAnswer() {
    if (respond_) give(error_response(504, "this planner stepped down before it knew the outcome"));
  }

  void give(io::HttpResponse response) {
    if (respond_) std::exchange(respond_, {})(std::move(response));
  }

 private:
  io::HttpResponse::Respond respond_;
};

}  // namespace

Service::Service(io::Loop& loop, Options options)
    : loop_(loop), options_(std::move(options)), lapse_(loop, [this] { pause(); }) {
  if (options_.database.empty()) {
    take_up(open_sqlite_store(options_.file));
    let_nodes_join();
  } else {
    // What would stop it from taking over is better found now.
    config::load_topology(options_.planner.topology, config::ClipFiles::elsewhere);
    options_.nodes = io::local_endpoint(io::bound_socket(SOCK_STREAM, options_.nodes, "nodes").get());
    standing_.active_until = {};
  }
  server_.emplace(loop, options_.api,
                  io::HttpServer::Options{.purpose = "the API", .certificate = options_.certificate},
                  [this](const io::HttpRequest& request) { return answer(request); });
  if (options_.database.empty()) return;
  const PlannerEntry own{.host = host_name(),
                         .api = (options_.certificate ? "https://" : "http://") + to_string(server_->local()),
                         .version = version(),
                         .secret = sign(options_.secrets.nodes, "which secret").substr(0, 16)};
  election_.emplace(loop, options_.database, own, options_.planner.topology,
                    [this](Standing standing) { note(std::move(standing)); });
}

Service::~Service() = default;

std::string Service::api_url() const {
  Endpoint reachable = server_->local();
  if (reachable.ip.is_any()) reachable.ip = IpAddress::loopback();
  return (options_.certificate ? "https://" : "http://") + to_string(reachable);
}

void Service::take_up(std::unique_ptr<Store> store) {
  planner_.emplace(loop_, options_.planner, std::move(store));
  options_.planner.new_run = false;
  api_.emplace(loop_, *planner_, options_.secrets, [this] { return server_->over_limit(); });
}

void Service::let_nodes_join() {
  links_.emplace(loop_, *planner_, options_.nodes, options_.secrets.nodes, options_.ignore_addresses);
  options_.nodes = links_->local();
}

void Service::take_over() {
  // The run of a planner that this one has stood by for is not to be started afresh.
  options_.planner.new_run = options_.planner.new_run && !standing_.has_stood_by;
  const auto resign = [this, holder = standing_.holder] { election_->resign(holder); };
  try {
    take_up(std::make_unique<PostgresStore>(options_.database, standing_.holder, resign));
    planner_->on_later_term = [this](std::uint64_t term) { election_->raise_term(term + 1); };
  } catch (const DatabaseDown& error) {
    log::error("cannot take over: {}", error.what());
    resign();
  } catch (const BadInput& error) {
    // At its first start that is for the operator to see. Later it stays, and tries again once that is
    // mended.
    if (!has_waited_) throw;
    obstacle_ = fmt::format("this planner cannot take over: {}", error.what());
    retry_at_ = monotonic_now() + 5s;
    resign();
  }
}

void Service::note(Standing standing) {
  if (!standing_.is_active()) pause();  // the timer may not have had its turn
  if (standing.holder != standing_.holder) step_down();
  standing_ = std::move(standing);
  has_waited_ = has_waited_ || standing_.holder.empty();
  if (standing_.is_active() && !planner_) {
    monotonic_now() < retry_at_ ? election_->resign(standing_.holder) : take_over();
  }
  if (!planner_ && monotonic_now() < retry_at_ + 2s) standing_.obstacle = obstacle_;
  if (planner_) planner_->standing = standing_;
  if (planner_ && standing_.is_active()) {
    lapse_.after(standing_.active_until - monotonic_now());
    if (!links_) {
      planner_->expect_nodes();
      let_nodes_join();
    }
  }

  std::string news = links_ ? "this planner is the active one" : why_inactive(standing_);
  if (links_ && !standing_.error.empty()) news = standing_.error;
  if (std::exchange(last_said_, news) != news)
    log::write(standing_.error.empty() && standing_.obstacle.empty() ? log::Level::info : log::Level::error,
               news);
}

void Service::pause() {
  if (!links_) return;
  log::warn("the lease was not renewed in time; the nodes carry on, and look for the active planner");
  links_.reset();
}

void Service::step_down() {
  if (!planner_) return;
  log::warn("this planner is no longer the active one");
  links_.reset();
  api_.reset();
  planner_.reset();
}

io::HttpResponse Service::answer(const io::HttpRequest& request) {
  if (!api_ || !links_ || !standing_.is_active()) {
    Standing standing = standing_;
    if (standing.error.empty() && standing.obstacle.empty() && !standing.holder.empty())
      standing.error = "the database has not confirmed that this planner is still the active one";
    return answer_as_standby(request, standing, options_.secrets.token);
  }
  io::HttpResponse response = api_->answer(request);
  if (!response.later) return response;
  return {.later = [later = std::move(response.later)](io::HttpResponse::Respond respond) {
    const auto owed = std::make_shared<OwedAnswer>(std::move(respond));
    try {
      later([owed](io::HttpResponse given) { owed->give(std::move(given)); });
    } catch (const BadInput& error) {
      owed->give(error_response(400, error.what()));
    }
  }};
}

void Service::reload(Done done) {
  if (planner_) return planner_->reload(std::move(done));
  // A standby reads the file when it takes over, so there is only a fault to be found.
  done(failure_of([&] { config::load_topology(options_.planner.topology, config::ClipFiles::elsewhere); }));
}

void Service::flush() {
  if (planner_ && standing_.is_active()) planner_->flush();
}

}  // namespace dmcast::planner::daemon
