#include <fmt/format.h>

#include "base/norms.h"
#include "io/json.h"
#include "io/json_writer.h"
#include "io/message.h"
#include "linf/certificate.h"
#include "linf/error.h"
#include "linf/outputs.h"

namespace linf {
namespace {

using io::Json;
using io::json_array;
using io::JsonValue;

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

/// JSON has no infinity, so null stands for the value `open`.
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

void add_known(const KnownPositions& known, io::JsonWriter& out) {
  out.begin_object("known");
  out.add("fixed_cameras", known.fixed_cameras);
  out.add("fixed_points", known.fixed_points);
  out.add_array("centre_boxes", known.centre_boxes, [](const CentreBox& box) {
    return JsonValue{{"camera", box.camera}, {"min", box.min}, {"max", box.max}};
  });
  out.add_array("rig_links", known.rig_links, [](const RigLink& link) {
    return JsonValue{
        {"camera", link.camera}, {"reference", link.reference}, {"offset", link.offset}};
  });
  out.end();
}

JsonValue force_json(const Force& force) {
  return {{"observation", force.observation}, {"p", force.p}, {"q", force.q}};
}

JsonValue multiplier_json(const Multiplier& multiplier) {
  return {{"constraint", multiplier.constraint}, {"value", multiplier.value}};
}

JsonValue duals_json(const DualSolution& duals) {
  return {{"forces", json_array(duals.forces, force_json)},
          {"multipliers", json_array(duals.multipliers, multiplier_json)}};
}

JsonValue proved_box_json(const ProvedBox& box) {
  const auto corner_json = [](const Eigen::Vector3d& corner, double open) {
    return json_array(corner,
                      [&](double end) { return end == open ? JsonValue() : JsonValue(end); });
  };
  return {{"index", box.index},
          {"lower", corner_json(box.lower, -kInfinity)},
          {"upper", corner_json(box.upper, kInfinity)},
          {"ends", json_array(box.ends, duals_json)}};
}

std::string certificate_text(const Certificate& certificate) {
  io::JsonWriter out;
  const auto add_if_any = [&](std::string_view key, const auto& items, const auto& value_of) {
    if (!items.empty()) out.add_array(key, items, value_of);
  };
  out.begin_object();
  out.add("format", kCertificateFormat);
  out.add("version", kNewestCertificate);
  out.add("problem", to_string(certificate.problem));
  out.add("norm", to_string(certificate.norm));
  out.add("max_depth_ratio", certificate.max_depth_ratio);
  out.add("lower_bound", certificate.lower_bound);
  out.add_array("forces", certificate.forces, force_json);
  if (!certificate.known.empty()) add_known(certificate.known, out);
  add_if_any("multipliers", certificate.multipliers, multiplier_json);
  if (certificate.outliers) out.add("outliers", *certificate.outliers);
  if (!certificate.removed.empty()) out.add("removed", certificate.removed);
  if (certificate.problem == Problem::rotations)
    out.add("rotation_duals", certificate.rotation_duals);
  add_if_any("conflicts", certificate.conflicts, duals_json);
  if (certificate.noise) out.add("noise", *certificate.noise);
  if (certificate.gauge) out.add("gauge", {certificate.gauge->first, certificate.gauge->second});
  add_if_any("camera_boxes", certificate.camera_boxes, proved_box_json);
  add_if_any("point_boxes", certificate.point_boxes, proved_box_json);
  return out.take();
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
