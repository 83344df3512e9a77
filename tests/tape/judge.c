/* AMPL's own library as a judge.
     judge STUB        prints the natural residual of each constraint at the answer in STUB.sol
     judge STUB OTHER  writes STUB.nl again as OTHER.nl, in binary. The library cannot write a
                       pair, so each is an equation with the value 1e15 + 4 variable + flag */
#include "asl.h"

int main(int argc, char **argv) {
    ASL *asl = ASL_alloc(ASL_read_fg);
    FILE *nl = jac0dim(argv[1], (fint)strlen(argv[1]));
    want_xpi0 = 1;
    cvar = (int *)M1zapalloc(n_con * sizeof(int));
    if (argc > 2) {
        fg_wread(nl, 0);
        for (int i = 0; i < n_con; i++) {
            real *range = LUrhs + 2 * i;
            int flag = (range[1] > 0) + 2 * (range[0] < 0);
            if (cvar[i]) range[0] = range[1] = 1e15 + 4 * cvar[i] + flag;
        }
        return fg_write(argv[2], 0, ASL_write_binary);
    }

    fg_read(nl, 0);
    real *x, *y, *body = (real *)Malloc(n_con * sizeof(real));
    if (!read_soln(&x, &y)) return 1;
    conval(x, body, 0);
    for (int i = 0; i < n_con; i++) {
        int j = cvar[i] - 1;
        real *bounds = j < 0 ? LUrhs + 2 * i : LUv + 2 * j;
        real at = j < 0 ? body[i] : x[j], pushed = j < 0 ? at : at - body[i];
        printf("%.17g\n", at - (pushed < bounds[0] ? bounds[0] : pushed > bounds[1] ? bounds[1] : pushed));
    }
    for (int j = 0; j < n_var; j++) printf("%d\n", x[j] < LUv[2 * j] || x[j] > LUv[2 * j + 1]);
    return 0;
}
