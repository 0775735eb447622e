#include "relay/import_command.hpp"

#include "common/base/log.hpp"
#include "relay/store/disk.hpp"
#include "relay/store/transfer.hpp"

namespace dmcast::relay {

ExitStatus run_import(const std::string& source, const std::string& disk) {
  namespace fs = std::filesystem;
  if (!fs::is_directory(disk)) throw BadInput("there is no folder {}; give the relay's --disk folder", disk);
  if (!fs::exists(source)) throw BadInput("there is no {}", source);
  std::set<fs::path> files;
  if (!fs::is_directory(source)) files.insert(source);
  for (std::error_code ignored; const fs::path& path : fs::recursive_directory_iterator(
                                    source, fs::directory_options::skip_permission_denied, ignored)) {
    if (path.extension() == store::segment_file_extension && !path.filename().string().starts_with('.'))
      files.insert(path);
  }
  if (files.empty()) throw BadInput("{} has no clips; `dmcast-server prepare --export` writes them", source);

  ExitStatus status = ExitStatus::done;
  for (const fs::path& file : files) {
    try {
      fmt::print("{}: {}, verified\n", file.string(), to_string(store::import_clip(file, disk)));
    } catch (const Failure& error) {
      log::error("{} is not imported: {}", file.string(), error.what());
      status = ExitStatus::failed;
    }
  }
  return status;
}

}  // namespace dmcast::relay
