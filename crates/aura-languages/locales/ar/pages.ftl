continue = متابعة
cancel = إلغاء
save = حفظ
or = أو
back-to-sign-in = العودة إلى تسجيل الدخول
back-to-account = العودة إلى حسابك
copy = نسخ
copied = تم النسخ
name = الاسم
email = البريد الإلكتروني
password = كلمة المرور
new-password = كلمة المرور الجديدة
password-hint =
    { $n ->
        [zero] { $n } حرف على الأقل.
        [one] حرف واحد على الأقل.
        [two] حرفان على الأقل.
        [few] { $n } أحرف على الأقل.
        [many] { $n } حرفًا على الأقل.
       *[other] { $n } حرف على الأقل.
    }

sign-in = تسجيل الدخول
sign-out = تسجيل الخروج
stay-signed-in = البقاء مسجّل الدخول
forgot-password = نسيت كلمة المرور؟
use-passkey = استخدام مفتاح مرور
continue-with = المتابعة باستخدام { $provider }
email-me-link = إرسال رابط إلى بريدي
email-me-code = إرسال رمز إلى بريدي
new-here = ليس لديك حساب؟
sign-up-title = إنشاء حساب
sign-up-button = إنشاء الحساب
have-account = لديك حساب؟
is-your-account = هل هذا حسابك؟
resend-confirmation = إعادة إرسال رابط التأكيد
signed-out-meanwhile = تم تسجيل خروجك. سجّل الدخول للمتابعة.
sign-up-sent = أرسلنا رابطًا لإكمال إعداد حسابك.
passkey-offer-title = سجّل الدخول أسرع في المرة القادمة
passkey-offer-text = يتيح لك مفتاح المرور تسجيل الدخول ببصمة الإصبع أو الوجه أو قفل الشاشة، دون كتابة كلمة مرور.
not-now = ليس الآن

two-factor-title = بقيت خطوة واحدة
authenticator-code = الرمز من تطبيق المصادقة
two-factor-hint = هل فقدت هاتفك؟ أدخل رمز استرداد.
trust-browser =
    { $count ->
        [zero] الوثوق بهذا المتصفح لمدة { $count } يوم
        [one] الوثوق بهذا المتصفح لمدة يوم واحد
        [two] الوثوق بهذا المتصفح لمدة يومين
        [few] الوثوق بهذا المتصفح لمدة { $count } أيام
        [many] الوثوق بهذا المتصفح لمدة { $count } يومًا
       *[other] الوثوق بهذا المتصفح لمدة { $count } يوم
    }
verify = تحقّق
reauthenticate-title = تأكيد هويتك
reauthenticate-as = للمتابعة، سجّل الدخول مجددًا بالحساب
reauthenticate-then = سنُكمل بعد ذلك التغيير الذي طلبته.
confirm = تأكيد
confirm-with-code = التأكيد بالرمز
sign-in-another-way = تسجيل الدخول بطريقة أخرى
set-up-factor-first = فعّل التحقق بخطوتين أو أضف مفتاح مرور أولًا

reset-password = إعادة تعيين كلمة المرور
reset-password-ask = أدخل عنوان بريدك الإلكتروني وسنرسل إليك رابطًا لاختيار كلمة مرور جديدة.
send-link = إرسال الرابط
send-link-again = إعادة إرسال الرابط
send-new-link = إرسال رابط جديد
check-inbox = تفقّد بريدك الوارد
link-sent-if-known = إذا كان هناك رابط يمكن إرساله إلى هذا العنوان، فسيصل قريبًا.
choose-new-password = اختيار كلمة مرور جديدة
set-password = تعيين كلمة المرور
password-set-title = تم تعيين كلمة المرور
password-set-text = تم تسجيل خروجك من جميع الأجهزة. سجّل الدخول بكلمة المرور الجديدة.
confirm-email = تأكيد عنوان بريدك الإلكتروني
confirm-address = تأكيد العنوان
email-confirmed-title = تم تأكيد عنوان بريدك
email-confirmed-text = شكرًا لك. يمكنك الآن الانتقال إلى حسابك.
email-confirmed-no-password = ليست لديك كلمة مرور. إذا كنا قد اضطررنا إلى إزالة كلمة مرور سابقة، فستجد في بريدك الوارد رابطًا لاختيار غيرها.
undo-title = استعادة حسابك
undo-text = سيؤدي هذا إلى استعادة عنوان بريدك الإلكتروني السابق وتسجيل خروج الجميع. وستُزال كلمة مرورك وأي طريقة لتسجيل الدخول أُضيفت مع التغيير أو بعده.
undo-button = التراجع عن التغيير
undone-title = تمت استعادة عنوان بريدك الإلكتروني
undone-text = تفقّد بريدك الوارد لمعرفة الخطوة التالية.
unlock-title = حاول تسجيل الدخول مجددًا
unlock-text = بعد محاولات خاطئة كثيرة، تم إبطاء تسجيل الدخول إلى حسابك.
unlock-button = المحاولة مجددًا
unlocked-title = يمكنك المحاولة مجددًا
unlocked-text = سجّل الدخول من هذا الجهاز.
magic-link-title = تسجيل الدخول برابط
magic-link-finish = إكمال تسجيل الدخول
magic-link-as = سيتم تسجيل دخولك بالحساب
email-code-title = تسجيل الدخول برمز
send-code = إرسال الرمز
send-new-code = إرسال رمز جديد
new-code-sent = أرسلنا رمزًا جديدًا. لا يعمل إلا أحدث رمز.
enter-code = أدخل الرمز
code-sent-if-known = إذا كان هناك رمز يمكن إرساله إلى هذا العنوان، فسيصل قريبًا:
six-digit-code = الرمز المكوّن من 6 أرقام
dead-link-title = لم يعد هذا الرابط صالحًا
dead-link-text = يعمل الرابط مرة واحدة فقط، ويحلّ محله أي رابط أحدث. إذا سبق أن استخدمته، فلا يلزمك فعل شيء آخر.
failed-title = تعذّر إتمام العملية

your-account = حسابك
profile = الملف الشخصي
security = الأمان
devices = الأجهزة
not-set = غير محدد
change-name = تغيير الاسم
name-saved = تم حفظ اسمك.
confirmed = مؤكَّد
not-confirmed = غير مؤكَّد
confirm-email-hint = افتح الرابط الذي أرسلناه إليك لتأكيد عنوان بريدك الإلكتروني.
new-email = البريد الإلكتروني الجديد
change-email = تغيير البريد الإلكتروني
link-sent = سيصلك رابط قريبًا. افتحه لإكمال العملية.
on = مفعّل
off = غير مفعّل
current-password = كلمة المرور الحالية
change-password = تغيير كلمة المرور
password-changed = تم تغيير كلمة مرورك وتسجيل الخروج من أجهزتك الأخرى.
no-password = ليست لديك كلمة مرور.
first-password = إرسال رابط لتعيينها
can-change-now = شكرًا لك. يمكنك إجراء التغيير الآن.
delete-account = حذف الحساب
delete-warning = لا يمكن التراجع عن هذا الإجراء.
delete-confirm = اكتب بريدك الإلكتروني للتأكيد
delete-button = حذف حسابي
deleted-title = تم حذف حسابك
deleted-text = حذفنا كل ما كنا نحتفظ به لتسجيل دخولك.

totp = التحقق بخطوتين
totp-text = يُطلب منك رمز من تطبيق المصادقة عند تسجيل الدخول.
totp-set-up = إعداد
totp-title = إضافة تطبيق مصادقة
totp-scan = امسح هذا الرمز ضوئيًا بتطبيق المصادقة، أو أدخل المفتاح في التطبيق.
qr-code = رمز QR
totp-turn-on = تفعيل
totp-restart = البدء مجددًا بمفتاح جديد
totp-is-on = تم تفعيل التحقق بخطوتين.
totp-turn-off = إيقاف
totp-off-question = هل تريد إيقاف التحقق بخطوتين؟
totp-off-consequence = لن يُطلب منك رمز بعد الآن. وسيتم تسجيل الخروج من أجهزتك الأخرى.
totp-is-off = تم إيقاف التحقق بخطوتين.
recovery-codes = رموز الاسترداد
recovery-codes-left =
    { $count ->
        [zero] لم يتبقَّ أي رمز.
        [one] تبقّى رمز واحد.
        [two] تبقّى رمزان.
        [few] تبقّت { $count } رموز.
        [many] تبقّى { $count } رمزًا.
       *[other] تبقّى { $count } رمز.
    }
recovery-codes-new = رموز استرداد جديدة
recovery-codes-question = هل تريد استبدال رموز الاسترداد؟
recovery-codes-consequence = ستتوقف الرموز القديمة عن العمل. وسيتم تسجيل الخروج من أجهزتك الأخرى.
recovery-codes-title = احفظ رموز الاسترداد
recovery-codes-text = يتيح لك كل رمز تسجيل الدخول مرة واحدة إذا فقدت هاتفك. لن تُعرض هذه الرموز مرة أخرى.
recovery-codes-saved = لقد حفظتها
download = تنزيل
print = طباعة

passkeys = مفاتيح المرور
passkeys-text = سجّل الدخول ببصمة الإصبع أو الوجه أو قفل الشاشة.
passkey-add = إضافة مفتاح مرور
passkey-added = تمت إضافة مفتاح المرور.
passkey-unnamed = مفتاح مرور بلا اسم
passkey-name = اسم مفتاح المرور
rename = إعادة تسمية
passkey-renamed = تمت إعادة تسمية مفتاح المرور.
remove = إزالة
passkey-remove-question = هل تريد إزالة مفتاح المرور هذا؟
remove-consequence = لن تتمكن من تسجيل الدخول به بعد الآن. وسيتم تسجيل الخروج من أجهزتك الأخرى.
removed = تمت الإزالة.
last-used = آخر استخدام { $when }
not-used = لم يُستخدم بعد
providers = موفّرو الخدمة المرتبطون
link = ربط
unlink = إلغاء الربط
linked = تم الربط { $when }
not-linked = غير مرتبط
unlink-question = هل تريد إلغاء ربط موفّر الخدمة هذا؟
confirm-email-first = أكّد بريدك الإلكتروني أولًا.

device-name = { $browser } على { $system }
unknown-browser = متصفح غير معروف
device-of-administrator = أحد المسؤولين
this-device = هذا الجهاز
signed-in = تم تسجيل الدخول { $when }
sign-out-question = هل تريد تسجيل الخروج من هذا الجهاز؟
sign-out-consequence = سيتعيّن على من يستخدمه تسجيل الدخول مجددًا.
device-signed-out = تم تسجيل الخروج من ذلك الجهاز.
more-devices = هناك أيضًا أجهزة أقدم ما زالت مسجّلة الدخول.
sign-out-others = الخروج من كل الأجهزة الأخرى
sign-out-others-question = هل تريد تسجيل الخروج من كل الأجهزة الأخرى؟
sign-out-others-consequence = ستبقى مسجّل الدخول على هذا الجهاز.
others-signed-out = تم تسجيل الخروج من أجهزتك الأخرى.
trusted-browsers = المتصفحات الموثوق بها
trusted-browsers-text = لا يُطلب منك رمز عند تسجيل الدخول من هذه المتصفحات.
expires = تنتهي الصلاحية { $when }
distrust = إلغاء الثقة
distrust-question = هل تريد إلغاء الثقة بهذا المتصفح؟
distrust-consequence = سيُطلب رمز عند تسجيل الدخول منه في المرة القادمة.
distrusted = لم يعد ذلك المتصفح موثوقًا به.

just-now = للتو
minutes-ago =
    { $count ->
        [zero] قبل { $count } دقيقة
        [one] قبل دقيقة واحدة
        [two] قبل دقيقتين
        [few] قبل { $count } دقائق
        [many] قبل { $count } دقيقة
       *[other] قبل { $count } دقيقة
    }
hours-ago =
    { $count ->
        [zero] قبل { $count } ساعة
        [one] قبل ساعة واحدة
        [two] قبل ساعتين
        [few] قبل { $count } ساعات
        [many] قبل { $count } ساعة
       *[other] قبل { $count } ساعة
    }
days-ago =
    { $count ->
        [zero] قبل { $count } يوم
        [one] قبل يوم واحد
        [two] قبل يومين
        [few] قبل { $count } أيام
        [many] قبل { $count } يومًا
       *[other] قبل { $count } يوم
    }
months-ago =
    { $count ->
        [zero] قبل { $count } شهر
        [one] قبل شهر واحد
        [two] قبل شهرين
        [few] قبل { $count } أشهر
        [many] قبل { $count } شهرًا
       *[other] قبل { $count } شهر
    }
in-minutes =
    { $count ->
        [zero] بعد { $count } دقيقة
        [one] بعد دقيقة واحدة
        [two] بعد دقيقتين
        [few] بعد { $count } دقائق
        [many] بعد { $count } دقيقة
       *[other] بعد { $count } دقيقة
    }
in-hours =
    { $count ->
        [zero] بعد { $count } ساعة
        [one] بعد ساعة واحدة
        [two] بعد ساعتين
        [few] بعد { $count } ساعات
        [many] بعد { $count } ساعة
       *[other] بعد { $count } ساعة
    }
in-days =
    { $count ->
        [zero] بعد { $count } يوم
        [one] بعد يوم واحد
        [two] بعد يومين
        [few] بعد { $count } أيام
        [many] بعد { $count } يومًا
       *[other] بعد { $count } يوم
    }
in-months =
    { $count ->
        [zero] بعد { $count } شهر
        [one] بعد شهر واحد
        [two] بعد شهرين
        [few] بعد { $count } أشهر
        [many] بعد { $count } شهرًا
       *[other] بعد { $count } شهر
    }
