#include <fmt/format.h>

#include "base/norms.h"
#include "io/json.h"
#include "io/message.h"
#include "linf/certificate.h"
#include "linf/error.h"
#include "linf/outputs.h"

namespace linf {
namespace {

using io::Json;
using io::json_array;
using io::json_number;
using io::json_numbers;

constexpr std::string_view kCertificateFormat = "linf-certificate";
/// Version 2 adds the other problems, and what outlier removal left out. Version 3 adds conflicts
/// and boxes.
constexpr int kNewestCertificate = 3;

void check_certificate_header(const Json& root) {
  if (!root.has("format") || root["format"].string() != kCertificateFormat) {
    root.fail(
        fmt::format("it is not a certificate: its \"format\" is not \"{}\"", kCertificateFormat));
  }
  const int version = root["version"].integer<int>();
  if (version < 1 || version > kNewestCertificate) {
    root.fail(fmt::format("the certificate has version {}, and this linf reads versions 1 to {}{}",
                          version, kNewestCertificate,
                          version > kNewestCertificate ? "; a newer linf is needed" : ""));
  }
  const std::string problem = root["problem"].string();
  if (version == 1 && problem != to_string(Problem::known_rotations)) {
    root["problem"].fail(fmt::format("expected \"{}\" in version 1, found {}",
                                     to_string(Problem::known_rotations), io::excerpt(problem)));
  }
}

template <typename Enum>
Enum read_enumerator(const Json& value, Enum (*parse)(std::string_view)) {
  constexpr std::size_t kLongestQuoted = 80;
  const std::string name = value.string();
  try {
    return parse(name.substr(0, kLongestQuoted));
  } catch (const Error& error) {
    value.fail(error.what());
  }
}

std::vector<int> read_indices(const Json& object, std::string_view key) {
  std::vector<int> indices;
  for (const Json& index : object.elements_of(key)) indices.push_back(index.integer<int>());
  return indices;
}

std::string indices_text(const std::vector<int>& indices) {
  return json_array(indices, [](int index) { return std::to_string(index); });
}

KnownPositions read_known(const Json& json) {
  using Eigen::Vector3d;
  KnownPositions known{read_indices(json, "fixed_cameras"), read_indices(json, "fixed_points")};
  for (const Json& box : json.elements_of("centre_boxes")) {
    known.centre_boxes.push_back({box["camera"].integer<int>(), box["min"].numbers<Vector3d>(),
                                  box["max"].numbers<Vector3d>()});
  }
  for (const Json& link : json.elements_of("rig_links")) {
    known.rig_links.push_back({link["camera"].integer<int>(), link["reference"].integer<int>(),
                               link["offset"].numbers<Vector3d>()});
  }
  return known;
}

DualSolution read_duals(const Json& json) {
  DualSolution duals;
  for (const Json& force : json["forces"].elements()) {
    duals.forces.push_back({force["observation"].integer<int>(),
                            force["p"].numbers<Eigen::Vector2d>(), force["q"].number()});
  }
  for (const Json& multiplier : json.elements_of("multipliers")) {
    duals.multipliers.push_back(
        {multiplier["constraint"].integer<int>(), multiplier["value"].number()});
  }
  return duals;
}

/// A null stands for the infinite `open`.
Eigen::Vector3d read_corner(const Json& json, double open) {
  Eigen::Vector3d corner;
  for (int j = 0; const Json& end : json.elements(3)) {
    corner[j++] = end.is_null() ? open : end.number();
  }
  return corner;
}

std::vector<ProvedBox> read_proved_boxes(const Json& root, std::string_view key) {
  std::vector<ProvedBox> boxes;
  for (const Json& json : root.elements_of(key)) {
    boxes.push_back({{json["index"].integer<int>(), read_corner(json["lower"], -kInfinity),
                      read_corner(json["upper"], kInfinity)}});
    for (const Json& end : json["ends"].elements(6)) boxes.back().ends.push_back(read_duals(end));
  }
  return boxes;
}

// An array with an element on each line.
template <typename Range, typename Text>
std::string array_of_lines(const Range& range, const Text& text_of) {
  return json_array(
      range, [&](const auto& element) { return "\n    " + text_of(element); }, ",");
}

std::string known_text(const KnownPositions& known) {
  const auto box_text = [](const CentreBox& box) {
    return fmt::format(R"({{"camera": {}, "min": {}, "max": {}}})", box.camera,
                       json_numbers(box.min), json_numbers(box.max));
  };
  const auto link_text = [](const RigLink& link) {
    return fmt::format(R"({{"camera": {}, "reference": {}, "offset": {}}})", link.camera,
                       link.reference, json_numbers(link.offset));
  };
  return fmt::format(
      "{{\n   \"fixed_cameras\": {},\n   \"fixed_points\": {},\n   \"centre_boxes\": {},\n   "
      "\"rig_links\": {}}}",
      indices_text(known.fixed_cameras), indices_text(known.fixed_points),
      array_of_lines(known.centre_boxes, box_text), array_of_lines(known.rig_links, link_text));
}

std::string force_text(const Force& force) {
  return fmt::format(R"({{"observation": {}, "p": {}, "q": {}}})", force.observation,
                     json_numbers(force.p), json_number(force.q));
}

std::string multiplier_text(const Multiplier& multiplier) {
  return fmt::format(R"({{"constraint": {}, "value": {}}})", multiplier.constraint,
                     json_number(multiplier.value));
}

std::string duals_text(const DualSolution& duals) {
  return fmt::format(R"({{"forces": {}, "multipliers": {}}})", json_array(duals.forces, force_text),
                     json_array(duals.multipliers, multiplier_text));
}

std::string proved_box_text(const ProvedBox& box) {
  const auto corner_text = [](const Eigen::Vector3d& corner, double open) {
    return json_array(corner, [&](double end) { return end == open ? "null" : json_number(end); });
  };
  return fmt::format(R"({{"index": {}, "lower": {}, "upper": {}, "ends": {}}})", box.index,
                     corner_text(box.lower, -kInfinity), corner_text(box.upper, kInfinity),
                     array_of_lines(box.ends, duals_text));
}

std::string certificate_text(const Certificate& certificate) {
  std::string text;
  const auto member = [&](std::string_view key, const std::string& value) {
    text += fmt::format("{}\n  \"{}\": {}", text.empty() ? '{' : ',', key, value);
  };
  member("format", io::json_string(kCertificateFormat));
  member("version", std::to_string(kNewestCertificate));
  member("problem", io::json_string(to_string(certificate.problem)));
  member("norm", io::json_string(to_string(certificate.norm)));
  member("max_depth_ratio", json_number(certificate.max_depth_ratio));
  member("lower_bound", json_number(certificate.lower_bound));
  const auto list = [&](std::string_view key, const auto& items, const auto& text_of) {
    if (!items.empty()) member(key, array_of_lines(items, text_of));
  };
  member("forces", array_of_lines(certificate.forces, force_text));
  if (!certificate.known.empty()) member("known", known_text(certificate.known));
  list("multipliers", certificate.multipliers, multiplier_text);
  if (certificate.outliers) member("outliers", json_number(*certificate.outliers));
  if (!certificate.removed.empty()) member("removed", indices_text(certificate.removed));
  if (certificate.problem == Problem::rotations) {
    member("rotation_duals", json_numbers(certificate.rotation_duals));
  }
  list("conflicts", certificate.conflicts, duals_text);
  if (certificate.noise) member("noise", json_number(*certificate.noise));
  if (const std::optional<Gauge>& gauge = certificate.gauge) {
    member("gauge", indices_text({gauge->first, gauge->second}));
  }
  list("camera_boxes", certificate.camera_boxes, proved_box_text);
  list("point_boxes", certificate.point_boxes, proved_box_text);
  return text + "\n}\n";
}

}  // namespace

Certificate read_certificate(const std::filesystem::path& path) {
  return io::with_file_errors(path, [&] {
    const io::JsonDocument document(io::read_text(path));
    const Json root = document.root();
    check_certificate_header(root);
    Certificate certificate{.norm = read_enumerator(root["norm"], parse_norm),
                            .max_depth_ratio = root["max_depth_ratio"].number(),
                            .lower_bound = root["lower_bound"].number(),
                            .problem = read_enumerator(root["problem"], parse_problem),
                            .removed = read_indices(root, "removed")};
    if (root.has("outliers")) certificate.outliers = root["outliers"].number();
    auto [forces, multipliers] = read_duals(root);
    certificate.forces = std::move(forces);
    certificate.multipliers = std::move(multipliers);
    if (root.has("known")) certificate.known = read_known(root["known"]);
    for (const Json& dual : root.elements_of("rotation_duals")) {
      certificate.rotation_duals.push_back(dual.number());
    }
    for (const Json& conflict : root.elements_of("conflicts")) {
      certificate.conflicts.push_back(read_duals(conflict));
    }
    if (root.has("noise")) certificate.noise = root["noise"].number();
    if (root.has("gauge")) {
      const std::vector<Json> cameras = root["gauge"].elements(2);
      certificate.gauge = {cameras[0].integer<int>(), cameras[1].integer<int>()};
    }
    certificate.camera_boxes = read_proved_boxes(root, "camera_boxes");
    certificate.point_boxes = read_proved_boxes(root, "point_boxes");
    return certificate;
  });
}

void Outputs::add_certificate(const std::filesystem::path& path, const Certificate& certificate) {
  std::string text;
  try {
    text = certificate_text(certificate);
  } catch (const Error& error) {
    io::fail(path, error.what());
  }
  add_file(path, text);
}

void write_certificate(const std::filesystem::path& path, const Certificate& certificate) {
  Outputs outputs;
  outputs.add_certificate(path, certificate);
  outputs.write();
}

}  // namespace linf
