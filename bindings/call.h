// The arguments of one call.
#pragma once

#include <map>

#include "mapper_fields.h"
#include "reader.h"
#include "writer.h"

namespace linf::bindings {

using Path = std::filesystem::path;
using Warnings = std::vector<std::string>;

class Call : public Reader {
 public:
  Call(const Value& arguments, const Caller& caller)
      : Reader(arguments, "", caller.first_index), caller_(caller) {}

  [[nodiscard]] Writer record() const { return Writer(caller_.first_index); }

  template <typename T>
  Value give(T result) const {
    return record().write(result);
  }

  Scene scene() { return get<Scene>("scene"); }
  Path path() { return get<Path>("path"); }
  Model model() { return get<Model>("model"); }
  Norm norm() { return get_or("norm", Norm::l2); }
  Certificate certificate() { return get<Certificate>("certificate"); }
  Claim claim() { return get_or("claim", Claim()); }

  std::vector<int> indices(std::string_view name) {
    std::vector<int> values;
    (*this)(name, Indices{values});
    return values;
  }

  /// MATLAB cannot hold a source, so it names the file that has it.
  Model model_with_source() {
    Model whole = model();
    if (const auto origin = optional_path("origin")) {
      Model read = read_model(*origin, get_or("origin_options", ReadOptions()));
      read.scene = whole.scene;
      read.image_names = whole.image_names;
      return read;
    }
    return whole;
  }
  std::optional<Path> optional_path(std::string_view name) {
    return get_or<std::optional<Path>>(name, {});
  }

  template <typename AnyOptions = Options>
  AnyOptions options() {
    AnyOptions options = get_or("options", AnyOptions());
    if (caller_.progress) {
      options.progress = [this](const Progress& state) { return caller_.progress(give(state)); };
    }
    return options;
  }

  /// With messages that use the names and ids of the scene's model, where they still fit it.
  Options options(const Scene& scene) {
    Model names = get_or("names", Model());
    names.scene.cameras.resize(scene.cameras.size());
    names.scene.points.resize(scene.points.size());
    Options named = options();
    named.naming = naming_of(names);
    return named;
  }

 private:
  const Caller& caller_;
};

using Functions = std::map<std::string_view, Value (*)(Call&)>;

Functions mapper_functions();
Functions program_functions();
Functions bounds_functions();

}  // namespace linf::bindings
