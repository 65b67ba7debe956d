#include <fmt/core.h>

#include "io/json.h"
#include "io/message.h"
#include "linf/certificate.h"
#include "linf/error.h"
#include "linf/model.h"

namespace linf {
namespace {

using io::Json;
using io::json_array;
using io::json_number;
using io::json_numbers;

constexpr std::string_view kFormat = "linf-certificate";
constexpr std::string_view kProblem = "known-rotations";
constexpr int kVersion = 1;

void check_header(const Json& root) {
  if (!root.has("format") || root["format"].string() != kFormat) {
    root.fail(fmt::format("it is not a certificate: its \"format\" is not \"{}\"", kFormat));
  }
  const int version = root["version"].integer<int>();
  if (version != kVersion) {
    root.fail(fmt::format("the certificate has version {}, and this linf reads version {}{}",
                          version, kVersion, version > kVersion ? "; a newer linf is needed" : ""));
  }
  if (const std::string problem = root["problem"].string(); problem != kProblem) {
    root["problem"].fail(fmt::format("expected \"{}\", found {}", kProblem, io::excerpt(problem)));
  }
}

Norm read_norm(const Json& value) {
  const std::string name = value.string();
  try {
    return parse_norm(name.substr(0, 80));
  } catch (const Error& error) {
    value.fail(error.what());
  }
}

KnownPositions read_known(const Json& json) {
  using Eigen::Vector3d;
  KnownPositions known;
  for (const Json& camera : json.elements_of("fixed_cameras"))
    known.fixed_cameras.push_back(camera.integer<int>());
  for (const Json& point : json.elements_of("fixed_points"))
    known.fixed_points.push_back(point.integer<int>());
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

// An array with an element on each line.
template <typename Range, typename Text>
std::string rows(const Range& range, const Text& text_of) {
  return json_array(
      range, [&](const auto& element) { return "\n    " + text_of(element); }, ",");
}

std::string known_text(const KnownPositions& known) {
  const auto index = [](int value) { return std::to_string(value); };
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
      json_array(known.fixed_cameras, index), json_array(known.fixed_points, index),
      rows(known.centre_boxes, box_text), rows(known.rig_links, link_text));
}

std::string certificate_text(const Certificate& certificate) {
  std::string text;
  const auto member = [&](std::string_view key, const std::string& value) {
    text += fmt::format("{}\n  \"{}\": {}", text.empty() ? '{' : ',', key, value);
  };
  member("format", io::json_string(kFormat));
  member("version", std::to_string(kVersion));
  member("problem", io::json_string(kProblem));
  member("norm", io::json_string(to_string(certificate.norm)));
  member("max_depth_ratio", json_number(certificate.max_depth_ratio));
  member("lower_bound", json_number(certificate.lower_bound));
  member("forces", rows(certificate.forces, [](const Force& force) {
           return fmt::format(R"({{"observation": {}, "p": {}, "q": {}}})", force.observation,
                              json_numbers(force.p), json_number(force.q));
         }));
  if (!certificate.known.empty()) member("known", known_text(certificate.known));
  if (!certificate.multipliers.empty()) {
    member("multipliers", rows(certificate.multipliers, [](const Multiplier& multiplier) {
             return fmt::format(R"({{"constraint": {}, "value": {}}})", multiplier.constraint,
                                json_number(multiplier.value));
           }));
  }
  return text + "\n}\n";
}

}  // namespace

Certificate read_certificate(const std::filesystem::path& path) {
  return io::with_file_errors(path, [&] {
    const io::JsonDocument document(io::read_text(path));
    const Json root = document.root();
    check_header(root);
    Certificate certificate{.norm = read_norm(root["norm"]),
                            .max_depth_ratio = root["max_depth_ratio"].number(),
                            .lower_bound = root["lower_bound"].number()};
    for (const Json& force : root["forces"].elements()) {
      certificate.forces.push_back({force["observation"].integer<int>(),
                                    force["p"].numbers<Eigen::Vector2d>(), force["q"].number()});
    }
    if (root.has("known")) certificate.known = read_known(root["known"]);
    for (const Json& multiplier : root.elements_of("multipliers")) {
      certificate.multipliers.push_back(
          {multiplier["constraint"].integer<int>(), multiplier["value"].number()});
    }
    return certificate;
  });
}

void write_certificate(const std::filesystem::path& path, const Certificate& certificate) {
  std::string text;
  try {
    text = certificate_text(certificate);
  } catch (const Error& error) {
    io::fail(path, error.what());
  }
  write_file(path, text);
}

}  // namespace linf
