/* The little of the C library that check.c needs, for a build without Microsoft's headers. */
#include <stddef.h>

#define INFINITY __builtin_inf()
#define NAN __builtin_nan("")

double exp(double);
void exit(int);
char *getenv(const char *);
void *memcpy(void *, const void *, size_t);
int printf(const char *, ...);
int main(void);

/* Far below the point of underflow, the exp of Wine 8 returns 1 + x in place of 0. */
#define exp(x) ((x) < -1000 ? 0 : exp(x))

int _fltused; /* the compiler refers to this wherever there is floating point */

void start(void) { exit(main()); }
