// Outputs appear whole or not at all, and harm nothing around them.
#include <gmock/gmock.h>
#include <sys/resource.h>

#include <csignal>

#include "io/samples.h"
#include "linf/generate.h"
#include "linf/outputs.h"

namespace linf::test {
namespace {

namespace fs = std::filesystem;
using testing::HasSubstr;
using enum Format;

// Writes fail past this size, as on a disk that has filled up. The signal that comes with the
// failure kills the process unless it is ignored.
class SizeLimit {
 public:
  explicit SizeLimit(void (*on_signal)(int)) : handler_(std::signal(SIGXFSZ, on_signal)) {
    getrlimit(RLIMIT_FSIZE, &before_);
    const rlimit limit{2000, before_.rlim_max};
    setrlimit(RLIMIT_FSIZE, &limit);
  }
  ~SizeLimit() {
    setrlimit(RLIMIT_FSIZE, &before_);
    std::signal(SIGXFSZ, handler_);
  }

 private:
  void (*handler_)(int);
  rlimit before_{};
};

// The second file of a COLMAP model, and a Bundler file but not its list, pass the limit.
Model large_model() {
  return {.scene = generate_scene({.cameras = 3, .points = 100}).scene,
          .image_names = {"a", "b", "c"}};
}

std::map<std::string, std::string> visible_files(const fs::path& folder) {
  auto files = files_under(folder);
  std::erase_if(files,
                [](const auto& file) { return file.first.find(".partial") != std::string::npos; });
  return files;
}

TEST(Output, AFullDiskLeavesEverythingAsItWas) {
  for (const Format format : {pmat, bundler, colmap_binary}) {
    const ScratchFolder folder;
    write_model(folder / "old", kColmap.read(), {.format = format});
    const auto before = files_under(folder.path());
    for (const char* name : {"old", "new"}) {
      const std::string message = error_of([&] {
        const SizeLimit limit(SIG_IGN);
        write_model(folder / name, large_model(), {.format = format});
      });
      EXPECT_THAT(message, testing::AllOf(HasSubstr(name), HasSubstr("cannot be written")));
      EXPECT_EQ(files_under(folder.path()), before);
    }
    EXPECT_FALSE(fs::exists(folder / "new"));
  }
}

TEST(OutputDeathTest, AKillInMidWriteLeavesTheOldModel) {
  for (const Format format : {pmat, bundler, colmap_binary}) {
    const ScratchFolder folder;
    write_model(folder / "old", kColmap.read(), {.format = format});
    const auto before = files_under(folder.path());
    for (const char* name : {"old", "new"}) {
      const auto write_until_killed = [&] {
        const SizeLimit limit([](int) { std::raise(SIGKILL); });
        write_model(folder / name, large_model(), {.format = format});
      };
      EXPECT_EXIT(write_until_killed(), testing::KilledBySignal(SIGKILL), "");
      EXPECT_EQ(visible_files(folder.path()), before);
    }
    EXPECT_FALSE(fs::exists(folder / "new"));
  }
}

TEST(Output, StaleFilesMoveAsideAndUnrelatedOnesStay) {
  for (const char* unrelated : {"project.ini", "dense/fused.ply"}) {
    const ScratchFolder folder;
    write_model(folder / "m", kColmap.read(), {.format = colmap_binary});
    const auto before = files_under(folder / "m");
    folder.put(fs::path("m") / unrelated, "mine");
    write_model(folder / "m/", large_model(), {.format = colmap_text});
    EXPECT_EQ(files_under(folder / "m/.linf-earlier-1"), before);
    fs::remove_all(folder / "m/.linf-earlier-1");
    EXPECT_THAT(
        files_under(folder / "m"),
        testing::UnorderedElementsAre(testing::Pair(unrelated, "mine"), testing::Key("cameras.txt"),
                                      testing::Key("images.txt"), testing::Key("points3D.txt")));
    EXPECT_EQ(read_model(folder / "m").scene.points.size(), 100U);
    EXPECT_EQ(std::distance(fs::directory_iterator(folder.path()), {}), 1);
  }
}

TEST(Output, AFileThatIsOnlyNamedAsAModelsIsNeverLost) {
  const ScratchFolder folder;
  folder.put("images.txt", "mine");
  write_model(folder.path(), large_model(), {.format = colmap_binary});
  EXPECT_EQ(contents_of(folder / "images.txt"), "mine");
  write_model(folder.path(), large_model(), {.format = colmap_text});
  EXPECT_EQ(contents_of(folder / ".linf-earlier-1/images.txt"), "mine");
}

TEST(Output, OutputsArriveTogetherOrNotAtAll) {
  const ScratchFolder folder;
  folder.put("first", "old");
  {
    Outputs outputs;
    outputs.add_file(folder / "first", "new");
    EXPECT_THAT(error_of([&] { outputs.add_file(folder / "." / "first", "again"); }),
                HasSubstr("another output"));
  }
  EXPECT_THAT(files_under(folder.path()), testing::ElementsAre(testing::Pair("first", "old")));
  Outputs outputs;
  outputs.add_file(folder / "first", "new");
  outputs.add_file(folder / "below/second", "too");
  EXPECT_TRUE(outputs.write().hidden_folders.empty());
  EXPECT_THAT(files_under(folder.path()), testing::ElementsAre(testing::Pair("below/second", "too"),
                                                               testing::Pair("first", "new")));
}

TEST(Output, FilesAndFoldersDoNotReplaceEachOther) {
  const ScratchFolder folder;
  const fs::path file = folder.put("folder/file", "mine");
  EXPECT_THAT(error_of([&] { write_model(file, kColmap.read()); }), HasSubstr("it is a file"));
  EXPECT_THAT(error_of([&] { write_model(folder / "folder", kPmat.read()); }),
              HasSubstr("it is a folder"));
  EXPECT_THAT(error_of([&] { write_file(file / "below", ""); }), HasSubstr("below"));
  EXPECT_THAT(files_under(folder.path()),
              testing::ElementsAre(testing::Pair("folder/file", "mine")));
}

TEST(Output, FollowsLinksAndKeepsPermissions) {
  const ScratchFolder folder;
  const fs::path file = folder.put("file", "old");
  fs::permissions(file, fs::perms::owner_all);
  fs::create_symlink(file, folder / "link");
  write_file(folder / "link", "new");
  EXPECT_EQ(contents_of(file), "new");
  EXPECT_EQ(fs::status(file).permissions(), fs::perms::owner_all);
}

}  // namespace
}  // namespace linf::test
