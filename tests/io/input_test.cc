// Ordinary files in all their forms, and bad ones.
#include <gmock/gmock.h>

#include <clocale>
#include <locale>
#include <nlohmann/json.hpp>

#include "io/compression.h"
#include "io/input_limits.h"
#include "io/samples.h"
#include "linf/certificate.h"
#include "linf/tables.h"
#include "support/data.h"

namespace linf::test {
namespace {

using Eigen::Vector3d;
using io::Compression;
using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;
using Text = const std::string&;

std::string utf16(Text utf8, bool big_endian) {
  std::string bytes;
  for (std::size_t i = 0; i < utf8.size(); ++i) {
    char unit = utf8[i];
    if (unit == '\xc3') unit = static_cast<char>(utf8[++i] + 0x40);  // The samples keep to Latin-1.
    bytes += big_endian ? std::string{'\0', unit} : std::string{unit, '\0'};
  }
  return bytes;
}

// Replaces a character where it stands between two digits.
std::string between_digits(std::string text, char from, char to) {
  const auto digit = [&](std::size_t i) { return text[i] >= '0' && text[i] <= '9'; };
  for (std::size_t i = 1; i + 1 < text.size(); ++i) {
    if (text[i] == from && digit(i - 1) && digit(i + 1)) text[i] = to;
  }
  return text;
}

const std::map<std::string, std::string (*)(Text)> kForms{
    {"crlf", [](Text text) { return replaced(text, "\n", "\r\n"); }},
    {"cr", [](Text text) { return replaced(text, "\n", "\r"); }},
    {"cr cr lf", [](Text text) { return replaced(text, "\n", "\r\r\n"); }},
    {"mark", [](Text text) { return "\xef\xbb\xbf" + text; }},
    {"utf-16 le", [](Text text) { return "\xff\xfe" + utf16(text, false); }},
    {"utf-16 be", [](Text text) { return "\xfe\xff" + utf16(text, true); }},
    {"utf-16 unmarked", [](Text text) { return utf16(text, false); }},
    {"tabs", [](Text text) { return between_digits(text, ' ', '\t'); }},
    {"trailing blanks", [](Text text) { return replaced(text, "\n", " \t\n"); }},
    {"blank lines", [](Text text) { return "\n" + replaced(text, "\n", "\n\n"); }},
    {"no final newline", [](Text text) { return text.substr(0, text.size() - 1); }},
    {"gzip", [](Text text) { return io::compress(Compression::gzip, text, ""); }},
    {"bzip2 in two streams", [](Text text) {
       return io::compress(Compression::bzip2, text.substr(0, 5), "") +
              io::compress(Compression::bzip2, text.substr(5), "");
     }}};

// All that a solve sees of a model.
std::string digest(const Model& model) {
  const ScratchFolder folder;
  write_model(folder / "a.pmat", model);
  return contents_of(folder / "a.pmat") + testing::PrintToString(model.image_names);
}

TEST(OrdinaryFiles, ReadAsCleanOnesDo) {
  for (const Sample& clean : kSamples) {
    const std::string expected = digest(clean.read());
    auto forms = kForms;
    if (clean.format != Format::openmvg) {
      forms["decimal commas"] = [](Text text) {
        const std::string commas = between_digits(text, '.', ',');
        return text.starts_with("# Bundle") ? replaced(commas, "v0,3", "v0.3") : commas;
      };
    }
    for (const auto& [form, apply] : forms) {
      SCOPED_TRACE(std::string(to_string(clean.format)) + ", " + form);
      Sample sample = clean;
      for (auto& [name, text] : sample.files) text = apply(text);
      EXPECT_EQ(digest(sample.read()), expected);
    }
  }
}

TEST(OrdinaryFiles, MaySpellNumbersInOtherWays) {
  const Sample sample = kPmat.with("a.pmat", "1 0 -200.25 200", "1.0e+00 +0 −200.25 2E2# last");
  EXPECT_EQ(digest(sample.read()), digest(kPmat.read()));
}

TEST(OrdinaryFiles, DoNotDependOnTheLocale) {
  struct Commas : std::numpunct<char> {
    [[nodiscard]] char do_decimal_point() const override { return ','; }
    [[nodiscard]] char do_thousands_sep() const override { return '.'; }
    [[nodiscard]] std::string do_grouping() const override { return "\3"; }
  };
  const auto rewritten = [] {
    const ScratchFolder folder;
    for (const Sample& sample : kSamples)
      write_model(folder / to_string(sample.format), sample.read());
    return files_under(folder.path());
  };
  const auto expected = rewritten();
  const std::locale before = std::locale::global(std::locale(std::locale(), new Commas));
  std::setlocale(LC_NUMERIC, "de_DE.UTF-8");  // Where it is installed.
  EXPECT_EQ(rewritten(), expected);
  std::setlocale(LC_NUMERIC, "C");
  std::locale::global(before);
}

TEST(BadFiles, NameTheFileThePlaceAndTheCause) {
  struct Fault {
    const Sample& sample;
    const char *file, *from, *to, *message;
  };
  for (const Fault& fault : std::vector<Fault>{
           {kPmat, "a.pmat", "-200.25 200", "-200.25", "line 7: the file ends where a pixel"},
           {kPmat, "a.pmat", "-200.25 200", "-200.25 200 1", "line 7: found '1' where the file"},
           {kPmat, "a.pmat", "2 1 2\n", "2 1 90000\n", "line 2: the rest of the file is too short"},
           {kPmat, "a.pmat", "2 1 2\n", "2 99999999999 2\n", "line 2: 99999999999 points are more"},
           {kPmat, "a.pmat", "2 1 2\n", "2 -1 2\n", "line 2: a count must be a whole number"},
           {kPmat, "a.pmat", "\n1 0 -200", "\n2 0 -200", "line 7: camera 2 is out of range"},
           {kPmat, "a.pmat", "100 200", "nan 200", "line 6: a pixel coordinate must be finite"},
           {kPmat, "a.pmat", "1 2 10", "1 1e999 10", "line 5: expected a point's coordinate"},
           {kPmat, "a.pmat", "1 2 10", "1 \x1b[2J 10",
            "line 5: expected a point's coordinate, found '\\x1b[2J'"},
           {kPmat, "a.pmat", "1 2 10", "1 2,5 10", "line 5: '2,5' has a comma but '-3000.5'"},
           {kPmat, "a.pmat", "0 0 1 0\n1 2", "0 0 0 1\n1 2", "line 4: the camera is singular"},
           {kPmat, "a.pmat", "2 1 2\n", "solid cube\n", "line 2: no known format"},
           {kBal, "a.txt", "1 2 10", "1 2", "line 6: the file ends where a point's"},
           {kBal, "a.txt", "1 0 -200", "1 1 -200", "line 3: point 1 is out of range"},
           {kBal, "a.txt", "1000 0.1", "0 0.1", "line 4: the camera is singular"},
           {kBundler, "a.out", "v0.3", "v0.1", "line 1: only version 0.3"},
           {kBundler, "a.out", "0 0 -1\n-3", "0 0 -2\n-3",
            "line 17: the matrix of camera 2 is not"},
           {kBundler, "a.out", "201 2 4", "201 3 4", "line 20: camera 3 is out of range"},
           {kNvm, "a.nvm", "NVM_V3", "NVM_V9", "line 1: only NVM_V3"},
           {kNvm, "a.nvm", "201 1 4", "201 2 4", "line 8: camera 2 is out of range"},
           {kColmap, "cameras.txt", "9 PINHOLE", "9 TOY", "line 2: 'TOY' is not a lens model"},
           {kColmap, "cameras.txt", "240 0.1", "240",
            "line 3: the lens model SIMPLE_RADIAL has 4 parameters (f, cx, cy, k), but the line "
            "has 3"},
           {kColmap, "cameras.txt", "240 0.1", "240 0.1 0",
            "line 3: the lens model SIMPLE_RADIAL has 4"},
           {kColmap, "cameras.txt", "1000 1000", "1000 0", "line 2: the camera is singular"},
           {kColmap, "cameras.txt", "9 PINHOLE", "4 PINHOLE",
            "records 1 and 2 both have the camera id 4"},
           {kColmap, "images.txt", "7 9 b", "7 8 b", "line 1: the model has no camera with id 8"},
           {kColmap, "images.txt", "30 1 0", "30 0 0", "line 1: the pose is singular"},
           {kColmap, "images.txt", "420.5", "nan", "keypoint 0 of image 12 is not finite"},
           {kColmap, "images.txt", "420.5 441 5000000000", "", "keypoint 0 of image 12 is missing"},
           {kColmap, "points3D.txt", "255", "256", "line 1: a colour must be a whole number"},
           {kColmap, "frames.txt", "8 2 1", "8 3 1", "line 2: the model has no rig with id 3"},
           {kColmap, "frames.txt", "4 31", "4 12", "line 2: image 12 is already in a frame"},
           {kColmap, "frames.txt", "4 31", "4 32", "image 31 is in no frame"},
           {kOpenMvg, "a.json", "[420.5, 441]", "[NaN, 441]",
            "structure[0].value.observations[0].value.x[0]: expected a number that is finite"},
           {kOpenMvg, "a.json", "[420.5, 441]", "[420.5]",
            "structure[0].value.observations[0].value.x: expected 2"},
           {kOpenMvg, "a.json", "[420.5, 441]", "[420.5 441]", "parse error at line 26"},
           {kOpenMvg, "a.json", "pinhole_brown_t2", "toy",
            "intrinsics[1]: 'toy' is not a lens model"},
           {kOpenMvg, "a.json", "\"polymorphic_id\": 1,", "\"polymorphic_id\": 9,",
            "views[2].value: its polymorphic_id"},
           {kVgg, "2D/a.nview-corners", "1 0", "1 1", "line 1: corner 1 is out of range"},
           {kVgg, "2D/a.nview-corners", "* *", "*", "line 2: the line ends"},
           {kVgg, "3D/a.p3d", "0 0 5\n", "", "it has 1 point for 2 tracks"}}) {
    const Sample sample = fault.sample.with(fault.file, fault.from, fault.to);
    EXPECT_THAT(error_of([&] { (void)sample.read(); }),
                HasSubstr(std::string(fault.file) + ": " + fault.message));
  }
}

TEST(BadFiles, ThatAreNotModelsAtAll) {
  const ScratchFolder folder;
  const auto message = [&](const std::filesystem::path& path) {
    return error_of([&] { (void)read_model(path); });
  };
  EXPECT_THAT(message(folder / "missing"), HasSubstr("missing: cannot be read: No such file"));
  EXPECT_THAT(message(folder.path()), HasSubstr("no COLMAP model"));
  EXPECT_THAT(message(folder.put("empty", "\n")), HasSubstr("empty: the file is empty"));
  EXPECT_THAT(message(folder.put("binary", std::string("ab\0cd", 5))), HasSubstr("not text"));
  EXPECT_THAT(message(folder.put("odd",
                                 "\xff\xfe"
                                 "1")),
              HasSubstr("UTF-16"));
  EXPECT_THAT(message(folder.put("m/cameras.txt", "").parent_path()), HasSubstr("no images file"));
}

TEST(BadFiles, EveryTruncationOfBinaryColmapIsRefused) {
  const ScratchFolder folder;
  write_model(folder.path(), kColmap.read(), {.format = Format::colmap_binary});
  for (const auto& [name, bytes] : files_under(folder.path())) {
    for (std::size_t size = 0; size < bytes.size(); ++size) {
      folder.put(name, bytes.substr(0, size));
      ASSERT_THAT(error_of([&] { (void)read_model(folder.path()); }),
                  AllOf(HasSubstr(name), HasSubstr("byte ")));
    }
    folder.put(name, std::string(8, '\x7f') + bytes.substr(8));
    EXPECT_THAT(error_of([&] { (void)read_model(folder.path()); }),
                HasSubstr("too short for a count"));
    folder.put(name, bytes);
  }
}

TEST(Limits, CompressedDataMustBeWholeAndOfSaneSize) {
  const ScratchFolder folder;
  const auto message = [&](Text bytes) {
    return error_of([&] { (void)read_model(folder.put("a", bytes)); });
  };
  for (const Compression compression : {Compression::gzip, Compression::bzip2}) {
    std::string packed = io::compress(compression, kPmat.files.at("a.pmat"), "");
    EXPECT_THAT(message(packed.substr(0, packed.size() - 9)), HasSubstr("truncated"));
    packed[packed.size() - 5] ^= 0x55;
    EXPECT_THAT(message(packed), HasSubstr("damaged"));
    const std::string megabyte = io::compress(compression, std::string(1 << 20, ' '), "");
    std::string bomb;
    for (int i = 0; i < 2000; ++i) bomb += megabyte;
    EXPECT_THAT(message(bomb), HasSubstr("expands past"));
  }
}

TEST(Limits, DeepJsonAndHugeFilesAreRefused) {
  const ScratchFolder folder;
  const auto deep = folder.put("a.json", "{\"a\":" + std::string(1'000'000, '['));
  EXPECT_THAT(error_of([&] { (void)read_model(deep); }), HasSubstr("limit of 64 levels"));
  EXPECT_THAT(error_of([&] { (void)read_certificate(deep); }), HasSubstr("limit of 64 levels"));
  std::filesystem::resize_file(deep, io::kMaxFileBytes + 1);  // Sparse, so it takes no room.
  EXPECT_THAT(error_of([&] { (void)read_model(deep); }), HasSubstr("limit of 16 GiB"));
}

TEST(Names, AreMadeHarmless) {
  EXPECT_EQ(printable("façade 写真 📷.jpg"), "façade 写真 📷.jpg");
  EXPECT_EQ(printable("a\x1b[0m\n\x7f"), "a\\x1b[0m\\x0a\\x7f");
  EXPECT_EQ(printable("\xc2\x9b|\xe9|\xc0\x9b"), "\\xc2\\x9b|\\xe9|\\xc0\\x9b");
  EXPECT_EQ(csv_field("a \"b\".jpg"), R"("a ""b"".jpg")");
  EXPECT_EQ(csv_field(" =1+1"), R"("' =1+1")");
  EXPECT_THAT(error_of([] { (void)read_model("no\x1b[1mfile"); }), HasSubstr("no\\x1b[1mfile"));
}

TEST(Names, UseTheFilesOwnIds) {
  const Naming colmap = naming_of(kColmap.read());
  EXPECT_EQ(colmap.camera(1), "image 30 (b.jpg)");
  EXPECT_EQ(colmap.point(0), "point id 5000000000");
  EXPECT_EQ(naming_of(kNvm.read()).camera(1), "camera 1 (b.jpg)");
  EXPECT_FALSE(naming_of(kPmat.read()).camera);
}

class Tables : public testing::Test {
 protected:
  std::filesystem::path table(Text text) { return folder_.put("table.csv", text); }
  std::string matches_error(Text text) {
    return error_of([&] { (void)read_matches(table(text)); });
  }

  ScratchFolder folder_;
  Model model_ = kColmap.read();
};

TEST_F(Tables, MatchesReadTheSameHoweverTheyWereSaved) {
  const std::string plain = "1.5 2 3 4\n5 6 -7.25 8\n";
  std::vector<std::string> texts{
      "1.5,2,3,4\n5, 6, -7.25, 8,\n",
      "sep=;\nMatches, 2 of them\n;;;\nx1;y1;x2;y2\n1,5;2;3;4\n;;;\n5;6;-7,25;8;\n",
      "\"1,5\",\"2\",\"3\",\"4\"\n\"5\",\"6\",\"-7,25\",\"8\"\n",
      "1,5\t2\t3\t4\n5 6 -7,25 8 # last\n",
      ",X1 (px),x2,y_1,y2,note\n0,1.5,3,2,4,good\n1,5,-7.25,6,8,\n",
      "# x2 y2 x1 y1\n3 4 1.5 2\n-7.25 8 5 6\n",
      "0,1,2,3\n1.5,2,3,4\n5,6,-7.25,8\n",
      "2\n1.5 2 1 3 4 1\n5 6 1 -7.25 8 1\n"};
  for (const auto& [form, apply] : kForms) texts.push_back(apply(plain));
  for (Text text : texts) {
    SCOPED_TRACE(text);
    const Matches matches = read_matches(table(text));
    ASSERT_EQ(matches.first.rows(), 2);
    EXPECT_EQ(matches.first, (Eigen::Matrix2d() << 1.5, 2, 5, 6).finished());
    EXPECT_EQ(matches.second, (Eigen::Matrix2d() << 3, 4, -7.25, 8).finished());
    EXPECT_TRUE(matches.labels.empty());
  }
  EXPECT_THAT(read_matches(table("1 2 1 3 4 1 0\n1 2 1 3 4 1 2\n")).labels, ElementsAre(0, 2));
  EXPECT_THAT(read_matches(table("x1 y1 x2 y2 label\n1 2 3 4 7\n")).labels, ElementsAre(7));
}

TEST_F(Tables, FaultyOrAmbiguousRowsAreNeverSkipped) {
  EXPECT_THAT(matches_error("1 2 x 4\n1 2 3 4\n"),
              HasSubstr("line 1: expected a number in column 3"));
  EXPECT_THAT(matches_error("1,2,3,4\n1,,3,4\n"),
              HasSubstr("line 2: expected a number in column 2"));
  EXPECT_THAT(matches_error("#N/A,2,3,4\n1,2,3,4\n"), HasSubstr("line 1: expected a number"));
  EXPECT_THAT(matches_error("1 2 3 4\ntotal\n"), HasSubstr("line 2"));
  EXPECT_THAT(matches_error("1 2 3 4 5\n"), HasSubstr("line 1: the row has 5 columns"));
  EXPECT_THAT(matches_error("1 2 1 3 4 1 0\n1 2 1 3\n"),
              HasSubstr("line 2: the row has 4 columns"));
  EXPECT_THAT(matches_error("1 2 3 4 5 6\n"), HasSubstr("x1 y1 1 x2 y2 1"));
  EXPECT_THAT(matches_error("1 2 3 inf\n"), HasSubstr("finite"));
  EXPECT_THAT(matches_error("1,234\t2\t3\t4\n"),
              HasSubstr("decimal mark or a thousands separator"));
  EXPECT_THAT(matches_error("1.234;2,5;3;4\n"), HasSubstr("use one decimal mark"));
  EXPECT_THAT(matches_error("x1 y1 x2 y2\n"), HasSubstr("no rows"));
}

TEST_F(Tables, RealMatchesHaveLabels) {
  LINF_REQUIRE_DATA();
  const Matches matches = read_matches(data_dir() / "matches/unihouse.txt");
  EXPECT_EQ(matches.first.rows(), 2084);
  EXPECT_EQ(matches.labels.size(), 2084U);
}

TEST_F(Tables, CentreBoxesAreKeyedByName) {
  for (const char* text :
       {"façade 1.jpg 1 2 3 0.5\nday/b.jpg 0 0 0 1 2 3\nother.jpg 0 0 0 1\n",
        "GPS\nimage;x;y;z;hx;hy;hz\n\"façade "
        "1.jpg\";1;2;3;0,5;0,5;0,5\nb.jpg;0;0;0;1;2;3\nother.jpg;0;0;0;1;1;1\n"}) {
    std::vector<std::string> warnings;
    const auto boxes = read_centre_boxes(table(text), model_, &warnings);
    ASSERT_EQ(boxes.size(), 2U);
    EXPECT_EQ(boxes[0].camera, 0);
    EXPECT_EQ(boxes[0].min, Vector3d(0.5, 1.5, 2.5));
    EXPECT_EQ(boxes[1].camera, 1);
    EXPECT_EQ(boxes[1].max, Vector3d(1, 2, 3));
    EXPECT_THAT(warnings, ElementsAre(HasSubstr("other.jpg")));
  }
  const auto message = [&](Text text) {
    return error_of([&] { (void)read_centre_boxes(table(text), model_); });
  };
  EXPECT_THAT(message("b.jpg 0 0 0 1\nb.jpg 0 0 0 1\n"),
              HasSubstr("line 2: image 'b.jpg' already"));
  EXPECT_THAT(message("b.jpg 0 0 0 -1\n"), HasSubstr("negative"));
  EXPECT_THAT(message("b.jpg 0 0 0 1 1\n"), HasSubstr("line 1: the row has 6 columns"));
  EXPECT_THAT(message("b.png 0 0 0 1\n"), HasSubstr("no row names an image"));
}

TEST_F(Tables, WithoutNamesCamerasGoByTheirNumberInTheFile) {
  Sample sample = kBundler;
  sample.files.erase("a.list.txt");
  const Model model = sample.read();
  EXPECT_EQ(read_centre_boxes(table("1 0 0 0 1\n2.0 0 0 0 1\n"), model).at(0).camera, 1);
  EXPECT_THAT(error_of([&] { (void)read_centre_boxes(table("3 0 0 0 1\n"), model); }),
              HasSubstr("not the number of a camera"));
}

TEST_F(Tables, EveryConventionGivesTheSameRotation) {
  // A quarter turn about z, which takes the world's x to the camera's y.
  const std::map<std::string, std::string> rows{{"cam-from-world-wxyz", "0.70711 0 0 0.70711"},
                                                {"cam-from-world-xyzw", "0 0 0.70711 0.70711"},
                                                {"cam-from-world-matrix", "0 -1 0 1 0 0 0 0 1"},
                                                {"world-from-cam-wxyz", "0.70711 0 0 -0.70711"},
                                                {"world-from-cam-xyzw", "0 0 -0.70711 0.70711"},
                                                {"world-from-cam-matrix", "0 1 0 -1 0 0 0 0 1"}};
  Eigen::Matrix3d expected;
  expected << 0, -1000, 320, 1000, 0, 240, 0, 0, 1;
  for (const auto& [name, row] : rows) {
    SCOPED_TRACE(name);
    Model model = model_;
    EXPECT_EQ(to_string(parse_rotation_convention(name)), name);
    replace_rotations(table(replaced("façade 1.jpg R\nb.jpg R\n", "R", row)),
                      parse_rotation_convention(name), model);
    EXPECT_LT((model.scene.cameras[1].image_from_world.leftCols<3>() - expected).norm(), 1e-9);
    EXPECT_LT((model.scene.cameras[1].centre() - Vector3d(3, 0, 0)).norm(), 1e-12);
    EXPECT_LT((model.rig_links[0].offset - Vector3d(0, -3, 0)).norm(), 1e-12);
  }
}

TEST_F(Tables, BadRotationsLeaveTheModelAlone) {
  const std::string before = digest(model_);
  const auto message = [&](Text text) {
    return error_of(
        [&] { replace_rotations(table(text), RotationConvention::cam_from_world_wxyz, model_); });
  };
  EXPECT_THAT(message("c.jpg 0 1 0 0\n"), HasSubstr("no row names an image"));
  EXPECT_THAT(message("b.jpg 1 1 0 0\n"), HasSubstr("line 1: the quaternion has length"));
  EXPECT_THAT(message("b.jpg 1 0 0 0 1 0 0 0 1\n"), HasSubstr("name qw qx qy qz"));
  EXPECT_EQ(digest(model_), before);
}

TEST_F(Tables, DirectionsEndUpInWorldAxes) {
  const Directions plain = read_directions(table("i,j,dx,dy,dz\n0,4,0,0,2\n"));
  EXPECT_EQ(plain.cameras, 5);
  EXPECT_EQ(plain.directions.at(0).direction, Vector3d(0, 0, 1));

  // Camera 2 lies along the world's x from camera 1, whose own y axis that is.
  const auto rotations = folder_.put("rots.txt", "1 0 -1 0 1 0 0 0 0 1\n2 1 0 0 0 1 0 0 0 1\n");
  const auto pairs = table("1 2 0 -1 0 1 0 0 0 0 1 0 1 0\n1 7 1 0 0 0 1 0 0 0 1 1 0 0\n");
  std::vector<std::string> warnings;
  const Directions relative = read_directions(pairs, rotations, &warnings);
  ASSERT_EQ(relative.directions.size(), 1U);
  EXPECT_EQ(relative.directions[0].from, 1);
  EXPECT_EQ(relative.directions[0].to, 2);
  EXPECT_EQ(relative.directions[0].direction, Vector3d(1, 0, 0));
  EXPECT_THAT(warnings, ElementsAre(HasSubstr("1 pair not used")));

  EXPECT_THAT(error_of([&] { (void)read_directions(pairs); }), HasSubstr("global rotations"));
  for (const char* row : {"0 0 1 0 0", "0 1 0 0 0", "0 1.5 1 0 0", "0 2000000000 1 0 0"}) {
    EXPECT_THAT(error_of([&] { (void)read_directions(table(row)); }), HasSubstr("line 1"));
  }
}

constexpr const char* kVersion1 = R"({
  "format": "linf-certificate",
  "version": 1,
  "problem": "known-rotations",
  "norm": "box",
  "max_depth_ratio": 1000000.0,
  "lower_bound": 0.30000000000000004,
  "forces": [
    {"observation": 7, "p": [5e-324, -1.7976931348623157e+308], "q": 0.1}],
  "known": {
   "fixed_cameras": [0, 3],
   "fixed_points": [],
   "centre_boxes": [
    {"camera": 1, "min": [0.0, 1.0, 2.0], "max": [3.0, 4.0, 5.0]}],
   "rig_links": [
    {"camera": 2, "reference": 1, "offset": [0.5, 0.0, 0.0]}]},
  "multipliers": [
    {"constraint": 4, "value": 2.5}]
}
)";

TEST(Certificates, Version1IsReadExactlyAndWrittenAsTheNewest) {
  const ScratchFolder folder;
  Certificate certificate = read_certificate(folder.put("a.json", kVersion1));
  EXPECT_EQ(certificate.norm, Norm::box);
  EXPECT_EQ(certificate.lower_bound, 0.1 + 0.2);
  EXPECT_EQ(certificate.forces.at(0).observation, 7);
  EXPECT_EQ(certificate.forces.at(0).p.x(), std::numeric_limits<double>::denorm_min());
  EXPECT_EQ(certificate.known.centre_boxes.at(0).max, Vector3d(3, 4, 5));
  EXPECT_EQ(certificate.known.rig_links.at(0).reference, 1);
  EXPECT_EQ(certificate.multipliers.at(0).value, 2.5);
  write_certificate(folder / "b.json", certificate);
  EXPECT_EQ(nlohmann::ordered_json::parse(contents_of(folder / "b.json")),
            nlohmann::ordered_json::parse(replaced(kVersion1, "\"version\": 1", "\"version\": 3")));

  write_certificate(folder / "b.json", Certificate());
  EXPECT_THAT(contents_of(folder / "b.json"), testing::EndsWith("\"forces\": []\n}\n"));
  certificate.lower_bound = NAN;
  EXPECT_THAT(error_of([&] { write_certificate(folder / "c.json", certificate); }),
              HasSubstr("not finite"));
  for (const auto& [form, apply] : kForms) {
    EXPECT_EQ(read_certificate(folder.put("a.json", apply(kVersion1))).forces.size(), 1U) << form;
  }
}

TEST(Certificates, FaultsAreNamed) {
  const ScratchFolder folder;
  const auto message = [&](std::string_view from, std::string_view to) {
    return error_of(
        [&] { (void)read_certificate(folder.put("a.json", replaced(kVersion1, from, to))); });
  };
  EXPECT_THAT(message("\"version\": 1", "\"version\": 4"), HasSubstr("a newer linf is needed"));
  EXPECT_THAT(message("linf-certificate", "other"), HasSubstr("not a certificate"));
  EXPECT_THAT(message("known-rotations", "other"), HasSubstr("problem: expected"));
  EXPECT_THAT(message("\"box\"", "\"l3\""), HasSubstr("a.json: norm: unknown norm"));
  EXPECT_THAT(message(": 7", ": -7"), HasSubstr("forces[0].observation: expected a whole number"));
  EXPECT_THAT(message("\"q\"", "\"r\""),
              HasSubstr("forces[0]: expected an object with the member \"q\""));
  EXPECT_THAT(message("0.1}", "1e999}"), HasSubstr("overflow"));
}

}  // namespace
}  // namespace linf::test
