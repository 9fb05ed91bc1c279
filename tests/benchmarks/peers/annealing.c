/* The two annealing loops in C, each for one puzzle and one move: same generator, same moves, same tracking of the
   best candidate. Energies are whole numbers here, so acceptance is a look-up in a table made once for each level. */
#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#ifdef __SSE2__
#include <emmintrin.h>
#endif

enum { LEVELS = 1000, MOST_RISE = 64 };

static inline uint64_t draw(uint64_t *counter) {
    *counter += 0xA0761D6478BD642FULL;
    __uint128_t product = (__uint128_t)*counter * (*counter ^ 0xE7037ED1A0B428DBULL);
    return (uint64_t)product ^ (uint64_t)(product >> 64);
}

static inline uint32_t scale(uint32_t bits, uint32_t n) { return (uint64_t)bits * n >> 32; }

/* chance[MOST_RISE + d] is the share of all draws that accept a change of d. */
static void tabulate(uint64_t *chance, double t_start, double t_end, int level) {
    double temperature = t_start * pow(t_end / t_start, level / (LEVELS - 1.0));
    for (int d = -MOST_RISE; d <= MOST_RISE; d++)
        chance[MOST_RISE + d] = d <= 0 ? UINT64_MAX : (uint64_t)(exp(-d / temperature) * 0x1p64);
}

int anneal_queens(int n, int32_t *restrict rows, long moves, double t_start, double t_end) {
    int32_t *restrict rising = calloc(2 * n, 4), *restrict falling = calloc(2 * n, 4), *restrict best = malloc(4 * n);
    uint64_t counter = 1, chance[2 * MOST_RISE + 1];
    int cost = 0;
    for (int c = 0; c < n; c++) cost += rising[c + rows[c]]++ + falling[c - rows[c] + n]++;
    int lowest = cost;
    for (int level = 0; level < LEVELS; level++) {
        tabulate(chance, t_start, t_end, level);
        for (long step = 0; step < moves / LEVELS; step++) {
            uint64_t bits = draw(&counter);
            int a = scale(bits >> 32, n), b = scale(bits, n - 1);
            b += b >= a;
            int ra = rows[a], rb = rows[b];
            int change = rising[a + rb] + rising[b + ra] + falling[a - rb + n] + falling[b - ra + n]
                       - rising[a + ra] - rising[b + rb] - falling[a - ra + n] - falling[b - rb + n]
                       + 4 + 2 * (abs(a - b) == abs(ra - rb));
            if (draw(&counter) > chance[MOST_RISE + change]) continue;
            rising[a + ra]--, rising[b + rb]--, falling[a - ra + n]--, falling[b - rb + n]--;
            rising[a + rb]++, rising[b + ra]++, falling[a - rb + n]++, falling[b - ra + n]++;
            rows[a] = rb, rows[b] = ra;
            if ((cost += change) < lowest) lowest = cost, memcpy(best, rows, 4 * n);
        }
    }
    memcpy(rows, best, 4 * n);
    free(rising), free(falling), free(best);
    return lowest;
}

typedef struct { uint16_t cell, piece, first, kin; } Spot;
typedef struct { uint16_t legal; uint8_t rim, kind; } Cell;

/* Four bits for each of the four words: the sides on which it equals `want`. */
static inline unsigned equal_sides(const uint32_t *four, uint32_t want) {
#ifdef __SSE2__
    return _mm_movemask_epi8(_mm_cmpeq_epi8(_mm_loadu_si128((const __m128i *)four), _mm_set1_epi32(want)));
#else
    unsigned mask = 0;
    for (int i = 0; i < 16; i++) mask |= (((const uint8_t *)four)[i] == (uint8_t)(want >> 8 * (i & 3))) << i;
    return mask;
#endif
}

static inline int side_of(uint32_t face, int side) { return face >> 8 * side & 255; }

static inline void place(uint16_t *genome, uint32_t *faces, uint8_t (*wants)[4], int stride, int cell, int placement,
                         uint32_t face) {
    genome[cell] = placement, faces[cell] = face;
    wants[cell - stride][2] = side_of(face, 0), wants[cell + 1][3] = side_of(face, 1);
    wants[cell + stride][0] = side_of(face, 2), wants[cell - 1][1] = side_of(face, 3);
}

int anneal_edges(int size, int stride, int count, int cost, const Spot *spots, const Cell *cells,
                 const uint32_t *faces_of, uint16_t *restrict genome, uint32_t *restrict faces, uint32_t *wants,
                 long moves, double t_start, double t_end) {
    static uint8_t best_turn[1 << 16];
    for (int mask = 0; mask < 1 << 16; mask++)
        for (int turn = 0; turn < 4; turn++) {
            int matches = __builtin_popcount(mask >> 4 * turn & 15);
            if (matches > best_turn[mask] >> 2) best_turn[mask] = matches << 2 | turn;
        }
    uint16_t *best = malloc(2 * size);
    uint64_t counter = 1, chance[2 * MOST_RISE + 1];
    int lowest = cost;
    for (int level = 0; level < LEVELS; level++) {
        tabulate(chance, t_start, t_end, level);
        for (long step = 0; step < moves / LEVELS; step++) {
            uint64_t bits = draw(&counter);
            Spot spot = spots[scale(bits >> 32, count)];
            int a = spot.cell, b = spots[spot.first + scale(bits, spot.kin)].cell;
            int to_a = genome[b] & ~3, to_b = genome[a] & ~3;
            int new_a = best_turn[equal_sides(faces_of + to_a, wants[a]) & cells[a].legal];
            int new_b = best_turn[equal_sides(faces_of + to_b, wants[b]) & cells[b].legal];
            to_a |= new_a & 3, to_b |= new_b & 3;
            int change = __builtin_popcount(equal_sides(faces + a, wants[a]) & 15) - (new_a >> 2)
                       + __builtin_popcount(equal_sides(faces + b, wants[b]) & 15) - (new_b >> 2);
            int distance = abs(a - b);
            if (distance <= 1 || distance == stride) {
                int side = b == a + 1 ? 1 : b == a - 1 ? 3 : b > a ? 2 : 0;
                int was_a = side_of(faces[a], side), was_b = side_of(faces[b], side ^ 2);
                int is_a = side_of(faces_of[to_a], side), is_b = side_of(faces_of[to_b], side ^ 2);
                if (a != b) change += (is_a == was_b) + (is_b == was_a) - (was_a == was_b) - (is_a == is_b);
                else if (!(change /= 2)) continue;
            }
            if (draw(&counter) > chance[MOST_RISE + change]) continue;
            place(genome, faces, (uint8_t(*)[4])wants, stride, a, to_a, faces_of[to_a]);
            place(genome, faces, (uint8_t(*)[4])wants, stride, b, to_b, faces_of[to_b]);
            if ((cost += change) < lowest) lowest = cost, memcpy(best, genome, 2 * size);
        }
    }
    memcpy(genome, best, 2 * size);
    free(best);
    return lowest;
}
