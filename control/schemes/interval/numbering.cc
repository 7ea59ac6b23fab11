// Two destinations next to each other cost an entry at every node that must send them different
// ways, so a good order is a short travelling salesman's tour. That is exact but for equal-cost
// ports, whose choice binds a whole run. We anneal the tour first, which is fast, and then go on
// with the true count of runs, using the tour's length to discard hopeless moves.
#include "control/schemes/interval/numbering.h"

#include <algorithm>
#include <cmath>
#include <optional>

#include "control/core/error.h"
#include "control/core/memory.h"
#include "control/core/parallel.h"
#include "control/core/progress.h"
#include "control/core/random.h"
#include "control/plan/plan.h"
#include "control/schemes/interval/run_counter.h"
#include "control/topology/components.h"
#include "control/topology/paths.h"
#include "control/topology/shapes.h"
#include "control/topology/spanning_tree.h"

namespace waypost {
namespace {

// Temperatures, in units of the typical gap, as tuned on the Internet Topology Zoo and on grids.
struct Schedule {
    double hot;
    double cold;
};
constexpr Schedule tour_schedule = {0.8, 0.06};
constexpr Schedule final_schedule = {0.3, 0.04};
// A move that lengthens the tour by more typical gaps than this is not worth counting exactly.
constexpr double hopeless = 2;
constexpr std::size_t near_candidates = 16;
// Fixed, so that the result does not depend on the number of cores.
constexpr std::size_t chains = 2;

// An estimate of the entries that it costs to put two destinations side by side.
class Gaps {
public:
    Gaps(const PortRows& rows, bool multipath)
        : size_(rows.size()), gaps_(size_ * size_), nearest_(size_) {
        // Sets that differ but overlap end a run now and then, or always if all ports must be kept.
        const double overlap_weight = multipath ? 1 : 0.4;
        parallel_for("Comparing destinations", size_, [&](std::size_t index, std::size_t) {
            const Node one(index);
            std::vector<Node> others;
            for (const Node other : NodeRange(size_)) {
                const std::size_t apart = rows.count_apart(rows.row(one), rows.row(other));
                const std::size_t different = rows.count_different(rows.row(one), rows.row(other));
                gaps_[index * size_ + other.value] =
                    static_cast<float>((1 - overlap_weight) * static_cast<double>(apart) +
                                       overlap_weight * static_cast<double>(different));
                if (other != one) {
                    others.push_back(other);
                }
            }
            nearest_[one].resize(std::min<std::size_t>(near_candidates, others.size()));
            std::ranges::partial_sort_copy(others, nearest_[one], [&](Node left, Node right) {
                return std::pair(between(one, left), left) < std::pair(between(one, right), right);
            });
        });
    }

    float between(Node one, Node other) const { return gaps_[one.value * size_ + other.value]; }
    const std::vector<Node>& nearest(Node node) const { return nearest_[node]; }

    // The mean gap from a node to its second nearest, which sets the scale of temperatures.
    double typical() const {
        double sum = 0;
        for (const Node node : NodeRange(size_)) {
            sum += between(node, nearest_[node][1]);
        }
        return sum / static_cast<double>(size_);
    }

private:
    std::size_t size_;
    std::vector<float> gaps_;
    NodeMap<std::vector<Node>> nearest_;
};

class Annealer {
public:
    Annealer(const PortRows& rows, const Gaps& gaps, std::vector<Node> start, std::uint64_t seed)
        : rows_(rows),
          gaps_(gaps),
          scale_(gaps.typical()),
          random_(seed),
          order_(std::move(start)),
          position_(rows.size()) {
        order_.push_back(order_.front());
    }

    static constexpr std::size_t rounds = 200;

    // Judges moves by the true count of runs if `counting_work` allows any, until that is spent.
    // Calls `after_round` with the order each time that the temperature is lowered.
    template <typename Callback>
    void anneal(Schedule schedule, double moves, double counting_work, Callback after_round) {
        std::optional<RunCounter> counter;
        for (std::size_t round = 0; round < rounds; ++round) {
            const double cooled = static_cast<double>(round) / (rounds - 1);
            const double temperature =
                scale_ * schedule.hot * std::pow(schedule.cold / schedule.hot, cooled);
            turn();
            if (counting_work > 0) {
                counter.emplace(rows_, order_);
            }
            for (auto left = static_cast<std::size_t>(moves / rounds); left > 0; --left) {
                try_a_move(temperature, counter);
                if (counter && static_cast<double>(counter->work()) > counting_work / rounds) {
                    break;
                }
            }
            after_round(std::vector(order_.begin(), order_.end() - 1));
        }
    }

private:
    // Moves leave the two ends alone, so each round opens the cycle somewhere else.
    void turn() {
        order_.pop_back();
        std::rotate(order_.begin(),
                    order_.begin() + static_cast<long>(random_.below(order_.size())), order_.end());
        for (std::size_t position = 0; position < order_.size(); ++position) {
            position_[order_[position]] = position;
        }
        order_.push_back(order_.front());
    }

    // Brings a node next to one of its nearest, by a reversal or by moving a piece that it ends.
    std::optional<Move> propose() {
        const std::size_t size = rows_.size();
        const std::size_t here = 1 + random_.below(size - 1);
        const std::size_t there = position_[random_.pick(gaps_.nearest(order_[here]))];
        const std::uint64_t coins = random_.next();
        const std::size_t side = coins & 1;  // 1 puts it after the other, 0 before
        if (there + side == 0) {
            return std::nullopt;
        }
        if ((coins & 6) == 0) {
            const std::size_t low = std::min(here, there) + side;
            const std::size_t high = std::max(here, there) + side - 1;
            return low < high ? std::optional(Move{low - 1, high + 1, 1, {{high, low}}})
                              : std::nullopt;
        }
        const std::size_t extra =
            random_.below(std::size_t{1} << (coins >> 8) % std::bit_width(size / 2));
        const bool reaches_back = (coins & 8) != 0;
        if (reaches_back ? extra >= here : here + extra >= size) {
            return std::nullopt;
        }
        const std::size_t far_end = reaches_back ? here - extra : here + extra;
        const Piece moved = side == 1 ? Piece{here, far_end} : Piece{far_end, here};
        const auto [low, high] = std::minmax(here, far_end);
        const std::size_t slot = there + side;  // the piece goes in front of this position
        if (slot < low) {
            return Move{slot - 1, high + 1, 2, {moved, {slot, low - 1}}};
        }
        if (slot > high + 1) {
            return Move{low - 1, slot, 2, {{high + 1, slot - 1}, moved}};
        }
        return std::nullopt;
    }

    double tour_change(const Move& move) const {
        const auto gap = [&](std::size_t one, std::size_t other) {
            return gaps_.between(order_[one], order_[other]);
        };
        double change = -gap(move.before, move.before + 1);
        std::size_t previous = move.before;
        for (const Piece& piece : move.pieces()) {
            const std::size_t high = std::max(piece.first, piece.last);
            change += gap(previous, piece.first) - gap(high, high + 1);
            previous = piece.last;
        }
        return change + gap(previous, move.after);
    }

    void try_a_move(double temperature, std::optional<RunCounter>& counter) {
        const std::optional<Move> move = propose();
        if (!move) {
            return;
        }
        const double estimate = tour_change(*move) - (counter ? hopeless * scale_ : 0);
        if (estimate > 10 * temperature) {
            return;
        }
        const double allowed = -temperature * std::log(1 - random_.fraction());
        if (estimate > allowed || (counter && static_cast<double>(counter->runs_after(*move)) >
                                                  static_cast<double>(counter->runs()) + allowed)) {
            return;
        }
        moved_.clear();
        for (const Piece& piece : move->pieces()) {
            for (std::size_t step = 0; step < piece.length(); ++step) {
                moved_.push_back(order_[piece.at(step)]);
            }
        }
        std::size_t position = move->before;
        for (const Node node : moved_) {
            order_[++position] = node;
            position_[node] = position;
        }
        if (counter) {
            counter->update(move->before, move->after);
        }
    }

    const PortRows& rows_;
    const Gaps& gaps_;
    double scale_;
    Random random_;
    std::vector<Node> order_;  // the first node is also the last
    NodeMap<std::size_t> position_;
    std::vector<Node> moved_;
};

// The best order that it has been offered.
class Record {
public:
    Record(const PortRows& rows, bool multipath) : rows_(&rows), multipath_(multipath) {}

    void offer(const std::vector<Node>& order) {
        const std::size_t runs = multipath_ ? count_changes(order) : rows_->count_runs(order);
        if (runs < runs_) {
            runs_ = runs;
            order_ = order;
        }
    }
    std::size_t runs() const { return runs_; }
    const std::vector<Node>& order() const { return order_; }

private:
    std::size_t count_changes(const std::vector<Node>& order) const {
        std::size_t changes = 0;
        Node previous = order.back();
        for (const Node node : order) {
            changes += rows_->count_different(rows_->row(previous), rows_->row(node));
            previous = node;
        }
        return changes;
    }

    const PortRows* rows_;
    bool multipath_;
    std::size_t runs_ = SIZE_MAX;
    std::vector<Node> order_;
};

// A shortest-path tree in preorder, with siblings together that share their next biggest neighbor.
std::vector<Node> order_by_tree(const Graph& graph, Node root) {
    SpanningTree tree = shortest_path_tree(graph, root);
    tree.order_children([&](Node child) {
        std::int64_t biggest = 0;
        for (const Link& link : graph.links(child)) {
            const auto rank =
                static_cast<std::int64_t>(graph.degree(link.to) << 32 | link.to.value);
            biggest = link.to == tree[child].parent ? biggest : std::max(biggest, rank);
        }
        return -biggest;
    });
    return tree.preorder;
}

void improve(Record& record, const PortRows& rows, const NumberingSearch& search) {
    const auto size = static_cast<double>(rows.size());
    const auto width = static_cast<double>(rows.width());
    const double allowance = search.effort * search.share;
    const double wanted = search.effort * size * std::min(size, 100.0) / 100;
    const double tour_moves = std::min(10000 * wanted, 1e10 * allowance / size);
    const double counting_work = search.multipath ? 0 : 6e8 * allowance;
    const bool too_large = size * size * width > 1e9 * allowance;
    if (tour_moves < Annealer::rounds || too_large || !memory_shortage(16 * size * size).empty()) {
        return;
    }

    const Gaps gaps(rows, search.multipath);
    std::vector<Record> records(chains, record);
    Progress progress("Searching for a numbering", 2 * chains * Annealer::rounds);
    parallel_for("", chains, [&](std::size_t chain, std::size_t) {
        Annealer annealer(rows, gaps, record.order(), Random(search.seed).next() + chain);
        annealer.anneal(tour_schedule, tour_moves, 0, [&](const auto&) { progress.advance(); });
        annealer.anneal(final_schedule, 2 * tour_moves, counting_work, [&](const auto& order) {
            records[chain].offer(order);
            progress.advance();
        });
    });
    for (const Record& found : records) {
        record.offer(found.order());
    }
}

}  // namespace

std::vector<Node> find_numbering(const Graph& block, const NextHops& hops,
                                 const NodeMap<bool>& is_cut, const NumberingSearch& search) {
    // The nodes come in depth-first order, which cannot be bettered on a ring.
    if (search.effort == 0 || block.link_count() == block.size()) {
        return all_nodes(block);
    }
    const std::vector<Node> hubs = nodes_by_degree(block);
    const std::size_t most_row_words = block.degree(hubs.front()) + block.link_count() / 32;
    if (!memory_shortage(16.0 * static_cast<double>(block.size() * most_row_words)).empty()) {
        return order_by_tree(block, hubs.front());
    }

    const PortRows rows(block, hops, is_cut);
    Record record(rows, search.multipath);
    record.offer(all_nodes(block));
    for (const Node root : {hubs[0], hubs[1], hubs[2], hubs.back()}) {
        record.offer(order_by_tree(block, root));
    }
    if (const std::optional<Lattice> lattice = find_lattice(block)) {
        record.offer(lattice->nodes);
    }
    const std::string shortage =
        memory_shortage(2.0 * sizeof(Entry) * static_cast<double>(record.runs()));
    if (!shortage.empty()) {
        throw NotApplicable("storing shortest paths {}; use --scheme landmark", shortage);
    }
    // Where all links cost the same, each needs an entry at both ends.
    if (search.multipath || !has_equal_costs(block) || record.runs() > 2 * block.link_count()) {
        improve(record, rows, search);
    }

    std::vector<Node> order = record.order();
    std::rotate(order.begin(), std::ranges::find(order, Node(0)), order.end());
    return order;
}

}  // namespace waypost
