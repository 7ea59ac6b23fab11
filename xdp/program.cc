// Changes the state of a running program. Whatever a frame may be reading changes by one store.
#include "xdp/program.h"

#include <bpf/bpf.h>
#include <bpf/libbpf.h>

#include <algorithm>
#include <atomic>
#include <map>
#include <set>
#include <stdexcept>

#include "dataplane/abi/counters.h"
#include "dataplane/step/in_place.h"
#include "dataplane/step/platform.h"
#include "xdp/buckets.h"
#include "xdp/fast_path.h"

namespace waypost::xdp {
namespace {

// An array map gives each element a multiple of eight bytes.
static_assert(sizeof(wp_link) % 8 == 0 && sizeof(wp_xdp_node) % 8 == 0);

template <typename Word>
void publish(Word& word, std::type_identity_t<Word> value) {
    std::atomic_ref(word).store(value);
}

}  // namespace

Capacity Program::capacity() const {
    return {static_cast<std::uint32_t>(links_.as<wp_link>().size()),
            static_cast<std::uint32_t>(nodes_.as<wp_xdp_node>().size()),
            static_cast<std::uint32_t>(arena_.as<std::uint32_t>().size() / 2)};
}

wp_link& Program::link_at(std::uint32_t slot) const {
    if (slot >= capacity().slots) {
        throw std::out_of_range("the XDP program has no slot " + std::to_string(slot));
    }
    return links_.as<wp_link>()[slot];
}

wp_link Program::link(std::uint32_t slot) const {
    return link_at(slot);
}

void Program::set_link(std::uint32_t slot, const wp_link& link, int interface) {
    if (link.node >= capacity().nodes) {
        throw std::out_of_range("the XDP program has no node " + std::to_string(link.node));
    }
    wp_link& stored = link_at(slot);
    if (stored.flags == 0) {
        checked(bpf_map_update_elem(devices_.descriptor.get(), &slot, &interface, BPF_ANY),
                "redirect to interface " + std::to_string(interface));
        const std::vector<wp_counters> zeros(libbpf_num_possible_cpus());
        bpf_map_update_elem(counts_.descriptor.get(), &slot, zeros.data(), BPF_ANY);
    }
    if ((link.flags & WP_LINK_HOST) != 0) {
        nodes_.as<wp_xdp_node>()[link.node].node.host_slot = slot;
    }
    wp_link dormant = link;
    dormant.flags = stored.flags;
    stored = dormant;
    // A new link joins a capture that is under way at its node.
    const wp_link& host = link_at(nodes_.as<wp_xdp_node>()[link.node].node.host_slot);
    const std::uint32_t of_node = host.node == link.node ? host.flags : 0;
    publish(stored.flags, link.flags | (dormant.flags & WP_LINK_FAILED) |
                              ((dormant.flags | of_node) & WP_LINK_CAPTURE));
}

void Program::remove_link(std::uint32_t slot) {
    publish(link_at(slot).flags, 0);
    bpf_map_delete_elem(devices_.descriptor.get(), &slot);
}

void Program::set_failed(std::uint32_t slot, bool failed) {
    const std::atomic_ref flags(link_at(slot).flags);
    // A link that is being removed must stay so.
    for (std::uint32_t seen = flags; seen != 0;) {
        if (flags.compare_exchange_weak(seen,
                                        failed ? seen | WP_LINK_FAILED : seen & ~WP_LINK_FAILED)) {
            return;
        }
    }
}

std::size_t words_needed(std::span<const NodeImage> images) {
    std::set<const Words*> directories;
    std::size_t needed = 0;
    for (const NodeImage& each : images) {
        needed += each.image.size() + bucket_words(each.image) + 2;
        needed += directories.insert(each.directory.get()).second ? each.directory->size() + 1 : 0;
    }
    return needed;
}

void Program::install(std::uint8_t epoch, std::span<const NodeImage> images) {
    const Capacity room = capacity();
    std::map<const Words*, std::uint32_t> directories;
    for (const NodeImage& each : images) {
        check_image(each.image, room.slots);
        if (directories.emplace(each.directory.get(), 0).second) {
            check_directory(*each.directory);
        }
    }
    if (const std::size_t needed = words_needed(images); needed > room.table_words) {
        throw std::length_error("the tables need " + std::to_string(needed * 4) +
                                " bytes, and the running XDP program has room for " +
                                std::to_string(room.table_words * 4ULL) +
                                "; start it afresh with this plan");
    }
    retire(epoch);
    std::uint32_t end = (epoch & 1) * room.table_words;
    // Each part starts at an even word.
    const auto append = [&](const Words& words) {
        std::copy(words.begin(), words.end(), arena_.as<std::uint32_t>().begin() + end);
        return std::exchange(end, (end + words.size() + 1) & ~1U);
    };
    for (auto& [directory, offset] : directories) {
        offset = append(*directory);
    }
    for (const NodeImage& each : images) {
        const Words& image = each.image;
        const Buckets buckets = make_buckets(image);
        wp_xdp_node& node = nodes_.as<wp_xdp_node>()[each.node];
        wp_tables& tables = node.node.tables[epoch & 1];
        wp_fast_path& fast = node.fast_paths[epoch & 1];
        tables = {0, append(image), directories.at(each.directory.get())};
        fast = {0,
                image[WP_IMAGE_OWN],
                image[WP_IMAGE_LAST],
                image[WP_IMAGE_KEY_WORD],
                append(buckets.words),
                buckets.shift,
                tables.image + WP_IMAGE_ROOT};
        publish(tables.epoch, WP_EPOCH_PRESENT | epoch);
        publish(fast.tag, wp_tag(image[WP_IMAGE_KIND], epoch));
    }
}

void Program::activate(std::uint8_t epoch) {
    for (wp_xdp_node& each : nodes_.as<wp_xdp_node>()) {
        // A node that is about to leave has no tables of the new epoch.
        if (each.node.tables[epoch & 1].epoch != 0) {
            publish(each.node.edge_epoch, epoch);
        }
    }
}

void Program::retire(std::uint8_t epoch) {
    for (wp_xdp_node& each : nodes_.as<wp_xdp_node>()) {
        publish(each.fast_paths[epoch & 1].tag, 0);
        publish(each.node.tables[epoch & 1].epoch, 0);
    }
}

wp_counters Program::counters(std::uint32_t slot) const {
    std::vector<wp_counters> each_cpu(libbpf_num_possible_cpus());
    checked(bpf_map_lookup_elem(counts_.descriptor.get(), &slot, each_cpu.data()), "read counters");
    wp_counters total{};
    for (const wp_counters& part : each_cpu) {
        total += part;
    }
    total.dead = wp_is_dead(link(slot).flags);
    return total;
}

void Program::set_capture(std::uint32_t node, int ring) {
    if (ring >= 0) {
        checked(bpf_map_update_elem(rings_.descriptor.get(), &node, &ring, BPF_ANY), "capture");
    }
    for (wp_link& link : links_.as<wp_link>()) {
        if (link.flags != 0 && link.node == node) {
            const std::atomic_ref flags(link.flags);
            ring >= 0 ? flags.fetch_or(WP_LINK_CAPTURE) : flags.fetch_and(~WP_LINK_CAPTURE);
        }
    }
    if (ring < 0) {
        bpf_map_delete_elem(rings_.descriptor.get(), &node);
    }
}

}  // namespace waypost::xdp
