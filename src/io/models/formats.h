// One reader and one writer per format. A writer is given a source that already follows its rules.
#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "io/input_file.h"
#include "io/models/model_source.h"

namespace linf::io {

class Tokenizer;

/// Twelve numbers, row by row. Fails on a singular camera.
Camera read_camera_matrix(Tokenizer& in);
Model read_pmat(const InputFile& file);
std::string pmat_text(const Scene& scene, const std::vector<bool>& removed);

Model read_bal(const InputFile& file, const ReadOptions& options);
std::string bal_text(const ModelSource& source);

/// The set of which a folder holds at least `needed` of the three main files. The binary one comes
/// first, as in COLMAP.
std::optional<Format> colmap_format_in(const std::filesystem::path& folder, int needed = 3);
/// Which set a file belongs to, by its name.
std::optional<Format> colmap_format_of(const std::filesystem::path& file);
Model read_colmap(const std::filesystem::path& folder, Format format, const ReadOptions& options);
void write_colmap(const std::filesystem::path& folder, ModelSource source, Notes& notes);

Model read_bundler(const InputFile& file, const ReadOptions& options);
void write_bundler(const std::filesystem::path& path, const ModelSource& source);

Model read_nvm(const InputFile& file, const ReadOptions& options);
std::string nvm_text(const ModelSource& source);

Model read_openmvg(const InputFile& file, const ReadOptions& options);
std::string openmvg_text(const ModelSource& source, Notes& notes);

bool is_vgg_folder(const std::filesystem::path& folder);
Model read_vgg(const std::filesystem::path& folder);

std::string ply_text(const Model& model);

}  // namespace linf::io
