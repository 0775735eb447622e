#pragma once

#include <optional>

#include "common/protocol/clip_details.hpp"

namespace dmcast::server::describe {

/// Fills in the title, year, series, season, episode and group that a clip's name gives away, as in
/// "Films/Heat (1995)" or "Shows/Lost/Season 1/Lost.S01E03.Tabula.Rasa.720p".
void describe_name(std::string_view name, protocol::ClipDetails& details);

/// The number of a folder such as "Season 2" or "S02". "Specials" is season 0.
std::optional<int> season_of_folder(std::string_view name);

}  // namespace dmcast::server::describe
