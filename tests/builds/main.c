/* Runs the two copies of user.c that a program was linked from. */
#include <stdio.h>

int first_user(void);
int second_user(void);

int main(void) {
  if (first_user() && second_user()) return 0;
  fputs("a transform failed or gave a wrong value\n", stderr);
  return 1;
}
