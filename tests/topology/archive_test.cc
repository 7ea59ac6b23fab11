// Topologies in compressed files and archives, as the usual programs make them.
#include <filesystem>

#include "control/topology/load.h"
#include "tests/support/program.h"
#include "tests/support/refusal.h"

namespace waypost {
namespace {

using testing::ElementsAre;

class Archives : public testing::Test {
protected:
    void SetUp() override {
        if (test::run({"sh", "-c", "command -v zip && command -v xz && command -v zstd"}).status !=
            0) {
            SKIP_OR_FAIL("zip, xz or zstd is not installed");
        }
        std::filesystem::create_directory(scratch_.path("maps"));
        scratch_.write("maps/ring.txt", "a b\nb c\nc a\n");
        scratch_.write("maps/Zürich.txt", "a b\n");
        scratch_.write("maps/README", "Two maps\n");
        scratch_.write("maps/ring.demands", "DEMANDS 1\nlabel src dest bw\nd 0 1 5\n");
    }

    // The output of a shell command in the scratch folder.
    std::string made_by(const std::string& command) const {
        const test::Outcome outcome =
            test::run({"sh", "-c", "cd \"$0\" && " + command, scratch_.path("")});
        EXPECT_EQ(outcome.status, 0) << outcome.err;
        return outcome.out;
    }

    test::Scratch scratch_;
};

std::size_t links_in(const std::string& bytes, const std::string& member = "") {
    return parse_topology(bytes, "f", {.member = member}).graph.link_count();
}

TEST_F(Archives, OneThatNeedsMuchMemoryIsNotCalledDamaged) {
    EXPECT_REFUSAL(links_in(made_by("cat maps/ring.txt | zstd --long=31")), "takes more memory");
}

TEST_F(Archives, OneTopologyIsReadHoweverItIsPacked) {
    for (const char* command :
         {"xz < maps/ring.txt", "zstd < maps/ring.txt", "zip -q - maps/ring.txt",
          "tar c maps/ring.txt", "tar cz maps/ring.txt", "tar cJ maps/ring.txt",
          "gzip -k maps/ring.txt && tar c maps/ring.txt.gz"}) {
        const std::string bytes = made_by(command);
        EXPECT_EQ(links_in(bytes), 3) << command;
        EXPECT_REFUSAL(links_in(bytes.substr(0, bytes.size() > 1024 ? 516 : bytes.size() / 2)),
                       "truncated")
            << command;
    }
}

TEST_F(Archives, OtherFilesArePassedOverWithANote) {
    const std::string bytes = made_by("tar cz maps/README maps/ring.demands maps/ring.txt");
    EXPECT_THAT(parse_topology(bytes, "f").notes,
                ElementsAre("read maps/ring.txt in f, and passed over 2 other files"));
    EXPECT_REFUSAL(links_in(bytes, "ring.demands"), "maps/ring.demands in f: this is a file of");
}

TEST_F(Archives, SeveralTopologiesAreListed) {
    for (const char* command :
         {"tar cz --sort=name maps", "zip -q - maps/Z* maps/ring.* maps/R*"}) {
        const std::string bytes = made_by(command);
        EXPECT_REFUSAL(links_in(bytes), "maps/Zürich.txt, maps/ring.txt; name one with --member");
        EXPECT_EQ(links_in(bytes, "maps/Zürich.txt"), 1);
        EXPECT_EQ(links_in(bytes, "ring.txt"), 3);
        EXPECT_REFUSAL(links_in(bytes, "maps/rign.txt"), "did you mean 'maps/ring.txt'");
    }
    EXPECT_REFUSAL(links_in("a b\n", "ring.txt"), "not an archive");
}

TEST_F(Archives, TheLimitHoldsForEveryKind) {
    scratch_.write("big", std::string(300'000, 'a'));
    for (const char* command : {"xz < big", "zstd < big", "zip -q - big", "tar cz big"}) {
        const std::string bytes = made_by(command);
        EXPECT_EQ(unpack(bytes, "f", 400'000).size(), 300'000) << command;
        EXPECT_REFUSAL(unpack(bytes, "f", 299'999), "more than the limit") << command;
    }
    EXPECT_REFUSAL(links_in(made_by("gzip < big | gzip | gzip | gzip | gzip")), "times over");
}

TEST_F(Archives, WhatCannotBeReadIsNamed) {
    EXPECT_REFUSAL(links_in(made_by("zip -q -P word - maps/ring.txt")), "encrypted");
    EXPECT_REFUSAL(links_in(made_by("ln -s maps/ring.txt link && tar c link")), "without files");
    EXPECT_REFUSAL(links_in(made_by("zip -q in.zip maps/ring.txt && tar c in.zip")), "itself");
    scratch_.write("[Content_Types].xml", "<Types/>");
    EXPECT_REFUSAL(links_in(made_by("zip -q -nw - *.xml")), "save it as CSV");
}

}  // namespace
}  // namespace waypost
