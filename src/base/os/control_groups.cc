#include "base/os/control_groups.h"

#include <algorithm>
#include <fstream>
#include <limits>
#include <sstream>

namespace linf {
namespace {

constexpr double kNoLimit = std::numeric_limits<double>::infinity();

bool lists_memory(const std::string& controllers) {
  return (',' + controllers + ',').find(",memory,") != std::string::npos;
}

/// /proc/self/mountinfo writes a space as \040.
std::string without_octal_escapes(std::string field) {
  for (std::size_t i = 0; i + 3 < field.size(); ++i) {
    if (field[i] != '\\') continue;
    const int code = 64 * (field[i + 1] - '0') + 8 * (field[i + 2] - '0') + field[i + 3] - '0';
    field.replace(i, 4, 1, static_cast<char>(code));
  }
  return field;
}

/// The process's group in one version's hierarchy, from the lines "id:controllers:path".
std::string own_control_group(const std::string& root, bool is_version_2) {
  std::ifstream file(root + "/proc/self/cgroup");
  for (std::string id, controllers, path; std::getline(file, id, ':') &&
                                          std::getline(file, controllers, ':') &&
                                          std::getline(file, path);) {
    if (is_version_2 ? controllers.empty() : lists_memory(controllers)) return path;
  }
  return {};
}

/// The limit in one group's folder. Version 2 writes "max" for none, and version 1 a huge number.
double limit_of_group(const std::string& folder) {
  double limit = kNoLimit;
  for (const char* name : {"/memory.max", "/memory.limit_in_bytes"}) {
    if (double bytes = 0; std::ifstream(folder + name) >> bytes) limit = std::min(limit, bytes);
  }
  return limit;
}

/// Version 1 also tells of the groups above, which a container cannot see.
double inherited_limit(const std::string& folder) {
  std::ifstream statistics(folder + "/memory.stat");
  std::string key;
  for (double bytes = 0; statistics >> key >> bytes;) {
    if (key == "hierarchical_memory_limit") return bytes;
  }
  return kNoLimit;
}

/// The least limit from `group` up to `top`, the group that is mounted at `mount`.
double limit_in_hierarchy(const std::string& mount, std::string top, const std::string& group) {
  if (top == "/") top.clear();
  const bool is_visible = (group + '/').starts_with(top + '/') && !group.starts_with("/..");
  std::string below = is_visible ? group.substr(top.size()) : "";
  double limit = std::min(limit_of_group(mount), inherited_limit(mount + below));
  for (; !below.empty(); below.erase(below.rfind('/'))) {
    limit = std::min(limit, limit_of_group(mount + below));
  }
  return limit;
}

}  // namespace

double control_group_memory_limit(const std::string& root) {
  double limit = limit_of_group(root + "/sys/fs/cgroup");
  std::ifstream mounts(root + "/proc/self/mountinfo");
  // Each line: id parent device top mount-point options... - type source type's-options
  for (std::string line; std::getline(mounts, line);) {
    const std::size_t dash = line.find(" - cgroup");
    if (dash == std::string::npos) continue;
    std::string skipped, top, mount, type, options;
    std::istringstream(line) >> skipped >> skipped >> skipped >> top >> mount;
    std::istringstream(line.substr(dash)) >> skipped >> type >> skipped >> options;
    const bool is_version_2 = type == "cgroup2";
    if (!is_version_2 && !lists_memory(options)) continue;
    limit = std::min(
        limit, limit_in_hierarchy(root + without_octal_escapes(mount), without_octal_escapes(top),
                                  own_control_group(root, is_version_2)));
  }
  return limit;
}

}  // namespace linf
