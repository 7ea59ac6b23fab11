// The stream of frames between two machines, whole and with datagrams lost or damaged.
#include <gtest/gtest.h>

#include <cstring>
#include <map>

#include "control/core/random.h"
#include "dataplane/tunnel/stream.h"

namespace waypost::test {
namespace {

using Datagram = std::vector<std::uint8_t>;

struct TunnelRun {
    std::vector<Datagram> frames;  // each has its number as its slot
    std::vector<Datagram> datagrams;
    // For each frame, the first and the last datagram with a byte of its record.
    std::vector<std::pair<std::size_t, std::size_t>> spans;
};

TunnelRun write_frames(Random& random, std::size_t datagram_size) {
    TunnelRun run;
    StreamWriter writer(7, datagram_size, [&](std::span<const std::uint8_t> all, std::size_t each) {
        EXPECT_LE(all.size(), std::min<std::size_t>(65507, 64 * each));
        for (; !all.empty(); all = all.subspan(run.datagrams.back().size())) {
            run.datagrams.emplace_back(all.data(), all.data() + std::min(each, all.size()));
        }
    });
    const std::size_t room = datagram_size - sizeof(DatagramHead);
    std::size_t position = 0;
    for (std::uint32_t number = 0; number < 300; ++number) {
        const bool large = random.below(20) == 0;
        Datagram& bytes =
            run.frames.emplace_back(large ? 2000 + random.below(64000) : 60 + random.below(1500));
        std::ranges::generate(bytes, [&, next = number]() mutable { return next = next * 31 + 7; });
        const Fold fold =
            large ? Fold{{}, 9, static_cast<std::uint32_t>(bytes.size() - 1500)} : Fold();
        writer.add({number, number + 1, Origin::caller, fold, bytes});
        const std::size_t end = position + 16 + (large ? sizeof fold : 0) + bytes.size();
        run.spans.emplace_back(position / room, (end - 1) / room);
        position = end;
        if (random.below(10) == 0) {
            writer.flush();
            position = (position + room - 1) / room * room;
        }
    }
    writer.flush();
    return run;
}

bool read_datagram(StreamReader& reader, std::span<const std::uint8_t> datagram,
                   const StreamReader::Take& take) {
    DatagramHead head;
    std::memcpy(static_cast<void*>(&head), datagram.data(), sizeof head);
    return reader.read(head, datagram.subspan(sizeof head), take);
}

TEST(Tunnel, ALostDatagramCostsExactlyTheFramesWithAByteInIt) {
    for (std::uint64_t seed = 1; seed <= 24; ++seed) {
        SCOPED_TRACE(seed);
        Random random(seed);
        const TunnelRun run = write_frames(random, std::array{548, 1472, 8972}[seed % 3]);
        std::vector<bool> lost;
        std::vector<std::uint32_t> arrived;
        StreamReader reader;
        for (const Datagram& datagram : run.datagrams) {
            if (lost.emplace_back(seed > 6 && random.below(30) == 0)) {
                continue;
            }
            EXPECT_TRUE(read_datagram(reader, datagram, [&](const TunneledFrame& frame) {
                arrived.push_back(frame.slot);
                EXPECT_EQ(frame.caller, frame.slot + 1);
                EXPECT_TRUE(std::ranges::equal(frame.bytes, run.frames.at(frame.slot)));
            }));
        }
        std::vector<std::uint32_t> expected;
        for (std::uint32_t number = 0; number < run.spans.size(); ++number) {
            const auto [first, last] = run.spans[number];
            if (std::count(lost.begin() + first, lost.begin() + last + 1, true) == 0) {
                expected.push_back(number);
            }
        }
        EXPECT_EQ(arrived, expected);
    }
}

TEST(Tunnel, DamagedDatagramsNeverGiveAFrameWhoseLengthsDisagree) {
    Random random(1);
    std::size_t refused = 0;
    for (int round = 0; round < 10; ++round) {
        StreamReader reader;
        for (Datagram& datagram : write_frames(random, 548).datagrams) {
            datagram[8 + random.below(std::min<std::size_t>(datagram.size(), 48) - 8)] ^=
                1 << random.below(8);
            refused += read_datagram(reader, datagram,
                                     [&](const TunneledFrame& frame) {
                                         ASSERT_LE(frame.fold.hidden, frame.bytes.size());
                                         ASSERT_LE(frame.length(), UINT16_MAX);
                                     })
                           ? 0
                           : 1;
        }
    }
    EXPECT_GT(refused, 0U);
}

}  // namespace
}  // namespace waypost::test
