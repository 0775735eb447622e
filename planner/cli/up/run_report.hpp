#pragma once

#include <filesystem>
#include <nlohmann/json_fwd.hpp>
#include <string>

/// What `dmcast up` leaves in report.json, and its closing table.
namespace dmcast::planner::cli::up {

/// One request's entry, from the API's word on it and its recording client's report, if there is one.
nlohmann::json request_report(const nlohmann::json& request, const std::filesystem::path& client_report,
                              const nlohmann::json& status);

/// The whole report, from those entries and the API's last status.
nlohmann::json run_report(const nlohmann::json& requests, const nlohmann::json& status);

std::string report_text(const nlohmann::json& report);

}  // namespace dmcast::planner::cli::up
