/* Verification for the libspatialindex peer. It does what benches/support/rstar_peer.rs does. */

#include <stdbool.h>
#include <stdint.h>

/* A scan checks after this many instances whether the threshold is already decided. */
enum { STRIDE = 64 };

/* Both structures are declared again in scan.py. */
struct Objects {
    const double *boxes; /* For each object: the least x and y, then the greatest. */
    const double *xs;    /* Each object's instances are adjacent. */
    const double *ys;
    int64_t instances;
};

struct Circle {
    double x;
    double y;
    double radius;
    int64_t needed; /* The instances that must be inside. */
    bool ids_only;
};

static double larger(double a, double b) {
    return a > b ? a : b;
}

/* The instances inside. The count is short if the scan stops early. */
static int64_t scan(const struct Objects *objects, int64_t object, const struct Circle *circle) {
    const double *xs = objects->xs + object * objects->instances;
    const double *ys = objects->ys + object * objects->instances;
    const double squared_radius = circle->radius * circle->radius;
    int64_t inside = 0;
    for (int64_t start = 0; start < objects->instances; start += STRIDE) {
        const int64_t end = start + STRIDE < objects->instances ? start + STRIDE : objects->instances;
        for (int64_t i = start; i < end; i++) {
            const double dx = xs[i] - circle->x;
            const double dy = ys[i] - circle->y;
            inside += dx * dx + dy * dy <= squared_radius;
        }
        const bool fails = inside + (objects->instances - end) < circle->needed;
        if (fails || (circle->ids_only && inside >= circle->needed)) {
            break;
        }
    }
    return inside;
}

/* Scans an object only if the circle's edge crosses its box. */
static int64_t count_inside(const struct Objects *objects, int64_t object,
                            const struct Circle *circle) {
    const double *box = objects->boxes + 4 * object;
    const double squared_radius = circle->radius * circle->radius;
    const double far_x = larger(circle->x - box[0], box[2] - circle->x);
    const double far_y = larger(circle->y - box[1], box[3] - circle->y);
    if (far_x * far_x + far_y * far_y <= squared_radius) {
        return objects->instances;
    }
    const double near_x = larger(larger(box[0] - circle->x, circle->x - box[2]), 0);
    const double near_y = larger(larger(box[1] - circle->y, circle->y - box[3]), 0);
    if (near_x * near_x + near_y * near_y > squared_radius) {
        return 0;
    }
    return scan(objects, object, circle);
}

/* Moves the candidates that pass to the front, with their instances inside, and counts them. */
int64_t verify(const struct Objects *objects, const struct Circle *circle, int64_t count,
               int64_t *candidates, int64_t *inside) {
    int64_t passed = 0;
    for (int64_t i = 0; i < count; i++) {
        const int64_t object = candidates[i];
        candidates[passed] = object;
        inside[passed] = count_inside(objects, object, circle);
        passed += inside[passed] >= circle->needed;
    }
    return passed;
}
