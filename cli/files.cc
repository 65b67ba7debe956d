#include "files.h"

#include "output/monitor.h"
#include "system.h"

namespace linf::cli {

std::string last_part(const Path& path) {
  return (path.has_filename() ? path : path.parent_path()).filename().string();
}

void Files::check_output(const std::optional<Path>& path, OutputKind kind,
                         const std::vector<Format>& exports) {
  plan_output(path, kind, exports);
  if (path && is_open_as(*path, stdout)) print_to_standard_error();
}

void Files::check_side_output(const std::string& flag, const std::optional<Path>& path) {
  plan_side_output(flag, path);
  if (path && is_open_as(*path, stdout)) print_to_standard_error();
}

void Files::announce(std::string label, const Path& path) {
  rows_.emplace_back(std::move(label), path.string());
}

void Files::add_proof(const Path& path, const Certificate& certificate) {
  add_certificate(path, certificate);
  announce("certificate", path);
}

void Files::add_report(const Path& path, const std::string& page) {
  add_file(path, page);
  announce("report", path);
}

void Files::finish(Status status, Console& console) {
  const Monitor monitor(/*quiet=*/true);  // So that one Ctrl-C cannot end the program in mid-write.
  const WrittenOutputs written = write(status);
  console.warn(written.notes);
  for (const auto& [label, text] : rows_) {
    if (written.in_place) console.row(label, text);
  }
  std::vector<std::string> folders;
  for (const Path& folder : written.hidden_folders) {
    console.row(written.in_place ? "moved aside" : "unfinished",
                folders.emplace_back(folder.string()));
  }
  if (!folders.empty())
    console.json().add({{written.in_place ? "moved_aside" : "unfinished", folders}});
}

}  // namespace linf::cli
