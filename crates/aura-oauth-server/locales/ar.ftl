oauth-server-scope-openid = معرفة هويتك
oauth-server-scope-profile = الاطلاع على اسمك وصورتك
oauth-server-scope-email = الاطلاع على عنوان بريدك الإلكتروني
oauth-server-scope-offline = الاحتفاظ بوصوله بعد تسجيل خروجك

oauth-server-consent-title = هل تسمح لهذا التطبيق؟
oauth-server-unverified = غير موثَّق
oauth-server-resource = سيستخدم
oauth-server-scopes = سيتمكن من:
oauth-server-warning = سجّل هذا التطبيق نفسه واختار اسمه بنفسه. لا تسمح له إلا إذا كنت تثق به.
oauth-server-destination = ستُنقل إلى:
oauth-server-local-destination = ستُنقل إلى تطبيق على هذا الجهاز:
oauth-server-allow = السماح
oauth-server-deny = الرفض
oauth-server-switch = استخدام حساب آخر

oauth-server-device-title = ربط جهاز
oauth-server-device-code = الرمز الذي يعرضه جهازك
oauth-server-device-check = لا تتابع إلا إذا كنت قد بدأت هذا بنفسك وكان جهازك يعرض هذا الرمز:
oauth-server-device-allowed = تم ربط جهازك
oauth-server-device-denied = لم يتم ربط الجهاز
oauth-server-close = يمكنك إغلاق هذه الصفحة.
oauth-server-sign-out-title = هل تريد تسجيل الخروج؟
oauth-server-signed-out = تم تسجيل خروجك

oauth-server-apps = التطبيقات المرتبطة
oauth-server-no-apps = لا يملك أي تطبيق وصولًا إلى حسابك.
oauth-server-last-allowed = آخر سماح { $when }
oauth-server-disconnect = إلغاء الربط
oauth-server-disconnect-question = هل تريد إلغاء ربط هذا التطبيق؟
oauth-server-disconnect-consequence = سيفقد وصوله إلى حسابك.
oauth-server-connected = تم ربط تطبيق
oauth-server-disconnected = تم إلغاء ربط تطبيق
oauth-server-reused = استُخدم رمز وصول لتطبيق مرتين فتم إبطاله

oauth-server-clients = التطبيقات العميلة
oauth-server-kind = يعمل
oauth-server-confidential = على خادم، مع سر
oauth-server-public = في متصفح أو تطبيق أصلي
oauth-server-device = على جهاز يعرض رمزًا للمستخدمين
oauth-server-redirect-uris = عناوين إعادة التوجيه، تفصل بينها مسافات
oauth-server-create = إنشاء تطبيق عميل
oauth-server-credentials = اضبط التطبيق العميل بهذه القيم
oauth-server-shown-once = لن يُعرض السر مرة أخرى.
oauth-server-new-secret = سر جديد
oauth-server-new-secret-question = هل تريد استبدال سر هذا التطبيق العميل؟
oauth-server-new-secret-consequence = سيتوقف السر القديم عن العمل.
oauth-server-delete = حذف التطبيق العميل
oauth-server-delete-question = هل تريد حذف هذا التطبيق العميل؟
oauth-server-delete-consequence = سيفقد وصوله إلى جميع الحسابات.
oauth-server-next-page = الصفحة التالية
oauth-server-created = تم إنشاء تطبيق عميل
oauth-server-changed = تم تعديل تطبيق عميل
oauth-server-deleted = تم حذف تطبيق عميل

error-oauth-server-unknown-app = التطبيق الذي أرسلك إلى هنا غير مسجَّل
error-oauth-server-foreign-redirect = طلب التطبيق نقلك إلى عنوان لم يسجّله
error-oauth-server-bad-logout = طلب التطبيق غير صالح، لذا لن تُعاد إليه
error-oauth-server-too-many-apps = لديك عدد كبير من التطبيقات المرتبطة؛ ألغِ ربط أحدها أولًا
error-oauth-server-too-many-clients = عدد التطبيقات العميلة كبير جدًا؛ احذف أحدها أولًا
error-oauth-server-no-app = لم يُعثر على التطبيق
error-oauth-server-user-code = هذا الرمز خاطئ أو مستخدَم أو منتهي الصلاحية
error-oauth-server-name = يجب أن يتكون من 1 إلى 100 حرف في سطر واحد
error-oauth-server-redirect-uris = يجب ألا تزيد على 10 عناوين بلا جزء مرجعي: اتصال مشفَّر، أو عنوان محلي، أو مخطط خاص بتطبيق

mail-oauth-server-named = مُنح التطبيق "{ $name }" وصولًا إلى حسابك. صلاحياته: { $scopes }.
mail-oauth-server-unverified = مُنح تطبيق غير موثَّق وصولًا إلى حسابك. صلاحياته: { $scopes }.
mail-oauth-server-advice = إذا لم تكن أنت، فأعد تعيين كلمة المرور الآن. سيؤدي ذلك إلى إلغاء ربط جميع تطبيقاتك.
