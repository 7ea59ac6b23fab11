// What `meson install` lays down, used from outside the checkout.
#include <fstream>

#include "tests/support/lab_test.h"

namespace waypost::test {
namespace {

class Installation {
public:
    Installation() {
        // `ninja uninstall` goes by this log, which may be that of a real installation.
        const std::string log = build_path("meson-logs/install-log.txt");
        const std::string earlier = file_contents(log);
        must({"meson", "install", "-C", build_path(""), "--no-rebuild", "--destdir",
              root_.path("")});
        std::ofstream(log) << earlier;
    }

    std::string find(const std::string& pattern) const {
        const std::string found = must({"find", root_.path(""), "-path", "*/" + pattern});
        EXPECT_NE(found, "") << pattern;
        return found.substr(0, found.find('\n'));
    }

    Scratch root_;
};

TEST(Install, TheExampleBuildsAgainstTheLibraryAndRuns) {
    const Installation installed;
    const std::string script = R"sh(
        export PKG_CONFIG_SYSROOT_DIR=$1 PKG_CONFIG_PATH=${2%/*} LD_LIBRARY_PATH=${2%/*/*}
        cd "$1" && c++ -std=c++20 -Wall -Wextra -Werror "$3" $(pkg-config --cflags --libs waypost) &&
        ./a.out "$4" Denver)sh";
    const std::string out =
        must({"sh", "-c", script, "sh", installed.root_.path(""), installed.find("waypost.pc"),
              installed.find("next_hops.cc"), installed.find("examples/abilene.graphml")});
    EXPECT_THAT(out, HasSubstr("110 pairs arrive, at a stretch of 1\nNew York by Kansas City\n"));

    EXPECT_EQ(must({"find", installed.root_.path(""), "-name", "*.h", "-printf", "%f "}),
              "waypost.h ");
    std::istringstream symbols(
        must({"nm", "-DC", "--defined-only", installed.find("libwaypost.so")}));
    for (std::string line; std::getline(symbols, line);) {
        EXPECT_THAT(line, testing::AnyOf(HasSubstr("waypost::v1::"), HasSubstr(" A WAYPOST_")));
    }
}

TEST(Install, BringsTheManPageAndItsKin) {
    const Installation installed;
    const Outcome page =
        run({"env", "MANWIDTH=100", "man", "--warnings", "-l", installed.find("man1/waypost.1")});
    EXPECT_THAT(page.out, HasSubstr("waypost lab trace FROM TO"));
    EXPECT_EQ(page.err, "");
    for (const char* file : {"bash-completion/completions/waypost", "waypost/waypost.lua",
                             "systemd/system/waypost-node.service", "docs/tutorial.md"}) {
        installed.find(file);
    }
    const std::string version = must({installed.find("bin/waypost"), "--version"});
    EXPECT_THAT(file_contents(source_path("debian/changelog")),
                testing::StartsWith("waypost (" + version.substr(8, version.size() - 9) + ")"));
}

using InstalledProgram = LabTest;

TEST_F(InstalledProgram, RunsALabOnBothDataPlanesWithTheCheckoutHidden) {
    const Installation installed;
    const std::string script = R"sh(
        cd / && mount -t tmpfs none "$1" || exit
        "$2" lab up "$3" --dataplane mixed && "$2" lab pingall
        "$2" lab down)sh";
    EXPECT_THAT(must({"unshare", "--mount", "sh", "-c", script, "sh", source_path(""),
                      installed.find("bin/waypost"), installed.find("examples/abilene.graphml")}),
                HasSubstr("delivered 110 of 110"));
}

}  // namespace
}  // namespace waypost::test
