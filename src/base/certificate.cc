// The words for what a certificate is about.
#include "linf/certificate.h"

#include <fmt/format.h>

#include "base/names.h"

namespace linf {
namespace {

constexpr Names<Problem, 7> kProblemNames{
    "problem",
    {"known-rotations", "triangulation", "resection-position", "resection-matrix", "homography",
     "motion", "rotations"}};

}  // namespace

std::string_view to_string(Problem problem) { return kProblemNames.of(problem); }
Problem parse_problem(std::string_view name) { return kProblemNames.parse(name); }

std::string to_string(const KnownPositions& known) {
  std::string text;
  const auto add = [&](std::size_t count, std::string_view noun, std::string_view plural) {
    if (count == 0) return;
    text +=
        fmt::format("{}{} {}{}", text.empty() ? "" : ", ", count, noun, count > 1 ? plural : "");
  };
  add(known.fixed_cameras.size(), "fixed camera", "s");
  add(known.fixed_points.size(), "fixed point", "s");
  add(known.centre_boxes.size(), "centre box", "es");
  add(known.rig_links.size(), "rig link", "s");
  return text;
}

}  // namespace linf
