// A DPDK forwarder as a Dataplane, whether it serves one node or a whole network in memory.
#include "control/fabric/dataplane.h"

namespace waypost {
namespace {

class DpdkDataplane final : public Dataplane {
public:
    explicit DpdkDataplane(ForwarderClient client) : client_(std::move(client)) {}

    void set_links(std::span<const LinkSetup> setups) override {
        Message message{Request::set_links, static_cast<std::uint32_t>(setups.size())};
        message.body.reserve(setups.size() * sizeof(LinkRequest));
        std::string devices;
        for (const LinkSetup& setup : setups) {
            const LinkRequest request{setup.slot,
                                      setup.far_slot,
                                      setup.link,
                                      setup.timing,
                                      static_cast<std::uint32_t>(setup.device.size()),
                                      setup.machine};
            message.body.append(reinterpret_cast<const char*>(&request), sizeof request);
            devices += setup.device;
        }
        message.body += devices;
        client_.ask(message);
    }
    void remove_links(std::span<const std::uint32_t> slots) override {
        client_.ask({Request::remove_links, 0, bytes_of(slots.data(), slots.size())});
    }
    wp_link link(std::uint32_t slot) override {
        return item_of<wp_link>(client_.ask({Request::link, slot}));
    }
    void set_failed(std::uint32_t slot, bool failed) override {
        client_.ask({Request::set_failed, slot, failed ? "1" : ""});
    }

    void install(std::uint8_t epoch, std::span<const NodeImage> images) override {
        client_.ask({Request::install, epoch, pack_images(images)});
    }
    void activate(std::uint8_t epoch) override { client_.ask({Request::activate, epoch}); }
    void retire(std::uint8_t epoch) override { client_.ask({Request::retire, epoch}); }

    std::uint64_t held(std::uint8_t epoch) override {
        return item_of<std::uint64_t>(client_.ask({Request::held, epoch}));
    }

    std::vector<wp_counters> counters(std::span<const std::uint32_t> slots) override {
        constexpr std::size_t at_once = 1 << 15;
        std::vector<wp_counters> all;
        all.reserve(slots.size());
        while (all.size() < slots.size()) {
            const std::size_t count = std::min(at_once, slots.size() - all.size());
            const auto some = items_of<wp_counters>(
                client_.ask({Request::counters, 0, bytes_of(&slots[all.size()], count)}));
            all.insert(all.end(), some.begin(), some.end());
        }
        return all;
    }

    void meter(std::chrono::milliseconds time) override {
        client_.ask({Request::meter, static_cast<std::uint32_t>(time.count())});
    }

    void capture(std::uint32_t host, const Sink& sink,
                 const std::function<bool()>& go_on) override {
        const FileDescriptor connection = client_.begin({Request::capture, host});
        while (go_on()) {
            if (const std::optional<std::string> bytes = client_.receive(connection, 100)) {
                wp_captured record{};
                bytes->copy(reinterpret_cast<char*>(&record), sizeof record);
                sink(record);
            }
        }
    }

    // It has ended with its connection.
    void end_capture(std::uint32_t /*host*/) override {}

private:
    ForwarderClient client_;
};

}  // namespace

std::unique_ptr<Dataplane> dpdk_dataplane(ForwarderClient client) {
    return std::make_unique<DpdkDataplane>(std::move(client));
}

}  // namespace waypost
