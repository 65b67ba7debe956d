// The mapper and its stages, by name.
#include "call.h"

namespace linf::bindings {
namespace {

/// A large one is better read here than passed in.
Database database_of(Call& in) {
  const std::optional<Path> path = in.optional_path("database_path");
  return path ? read_database(*path) : in.get<Database>("database");
}

void append(const Warnings& more, Warnings& warnings) {
  warnings.insert(warnings.end(), more.begin(), more.end());
}

/// The main output and the report of a call, as the command line has them.
class CallOutputs : public Outputs {
 public:
  void plan(Call& in, OutputKind kind) {
    output = in.optional_path("output");
    report = in.optional_path("report");
    plan_output(output, kind);
    plan_side_output("the report", report);
  }

  std::optional<Path> output;
  std::optional<Path> report;
};

Value reconstruct_and_write(Call& in) {
  auto options = in.options<ReconstructOptions>();
  CallOutputs files;
  files.also_reads(in.optional_path("database_path"));
  files.reads(in.optional_path("poses_path"));
  const auto images = in.optional_path("image_folder");
  files.reads_images(images);
  files.plan(in, OutputKind::models);
  Database database = database_of(in);
  if (auto lenses = in.get_or<std::vector<Intrinsics>>("intrinsics", {}); !lenses.empty())
    database.intrinsics = std::move(lenses);
  Warnings warnings = database.warnings;
  if (const auto path = in.optional_path("poses_path")) {
    KnownPoses known = read_known_poses(*path, database);
    options.poses = std::move(known.poses);
    database.intrinsics = std::move(known.intrinsics);
    append(known.warnings, warnings);
  }
  Reconstruction result = reconstruct(database, options);
  append(result.warnings, warnings);
  for (ReconstructedModel& made : result.models) {
    if (images) append(colour_points(made.model, *images, options.threads), warnings);
  }
  result.warnings = std::move(warnings);
  if (files.output) files.add_reconstruction(*files.output, result);
  if (files.report) files.add_file(*files.report, report_page(database, result));
  append(files.write(result.status).notes(), result.warnings);
  return in.give(std::move(result));
}

Value adjust_and_write(Call& in) {
  const Model model = in.model_with_source();
  CallOutputs files;
  files.reads(in.optional_path("origin"));
  files.plan(in, OutputKind::model);
  AdjustResult result = adjust(model, in.options<AdjustOptions>());
  if (files.output) files.add_model(*files.output, result.model);
  if (files.report) files.add_file(*files.report, report_page(model, result));
  append(files.write(result.status).notes(), result.warnings);
  return in.give(std::move(result));
}

Value average_and_write(Call& in) {
  const std::optional<Path> input = in.optional_path("graph_path");
  CallOutputs files;
  files.also_reads(input);
  files.plan(in, OutputKind::file);
  Warnings unread;
  const RotationGraph graph =
      input ? read_rotation_graph(*input, &unread) : in.get<RotationGraph>("graph");
  AveragingResult result = average_rotations(graph, in.options<AveragingOptions>());
  append(unread, result.warnings);
  if (files.output) files.add_rotations(*files.output, graph, result);
  if (files.report) files.add_file(*files.report, report_page(result));
  append(files.write(result.status).notes(), result.warnings);
  return in.give(std::move(result));
}

}  // namespace

Functions mapper_functions() {
  return {
      {"reconstruct", reconstruct_and_write},
      {"adjust", adjust_and_write},
      {"average_rotations", average_and_write},
      {"verify_matches",
       [](Call& in) {
         return in.give(verify_matches(database_of(in), in.options<ReconstructOptions>()));
       }},
      {"estimate_view_graph",
       [](Call& in) {
         return in.give(estimate_view_graph(database_of(in), {in.options<ReconstructOptions>()}));
       }},
      {"build_tracks",
       [](Call& in) { return in.give(build_tracks(database_of(in), in.indices("pairs"))); }},
      {"make_model",
       [](Call& in) {
         return in.give(make_model(database_of(in),
                                   in.get<std::vector<Eigen::Matrix3d>>("rotations"),
                                   in.get<std::vector<TrackElement>>("tracks")));
       }},
      {"verify_rotations",
       [](Call& in) {
         return in.give(verify_rotations(in.get<RotationGraph>("graph"), in.certificate()));
       }},
      {"read_rotation_graph",
       [](Call& in) {
         Warnings warnings;
         RotationGraph graph = read_rotation_graph(in.path(), &warnings);
         return in.record()("graph", graph)("warnings", warnings).take();
       }},
      {"read_database", [](Call& in) { return in.give(read_database(in.path())); }},
      {"write_database",
       [](Call& in) {
         write_database(in.path(), database_of(in));
         return Value();
       }},
      {"generate_database",
       [](Call& in) {
         return in.give(generate_database(in.get_or("options", GenerateOptions()),
                                          in.get_or("matching", MatchingOptions())));
       }},
      {"read_known_poses",
       [](Call& in) {
         return in.give(
             read_known_poses(in.path(), database_of(in), in.get_or("options", RotationOptions())));
       }},
      {"read_position_priors",
       [](Call& in) {
         Warnings warnings;
         std::vector<PositionPrior> priors =
             read_position_priors(in.path(), database_of(in), &warnings);
         return in.record()("priors", priors)("warnings", warnings).take();
       }},
      {"colour_points",
       [](Call& in) {
         Model model = in.model();
         append(colour_points(model, in.path(), in.get_or("threads", 0)), model.warnings);
         return in.give(std::move(model));
       }},
      {"local_position",
       [](Call& in) {
         return in.give(local_position(in.get<GeographicPosition>("position"),
                                       in.get<GeographicPosition>("origin")));
       }},
  };
}

}  // namespace linf::bindings
